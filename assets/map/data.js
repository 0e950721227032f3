// Unpacks what `components/geometry.py` and `components/scene.py` send, and puts its numbers into words.
(() => {
  function unpack(text, Kind = Float32Array) {
    const bytes = Uint8Array.fromBase64?.(text) ?? Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    return new Kind(bytes.buffer);
  }

  cofail.Geometry = class {
    constructor(sent) {
      Object.assign(this, sent);
      for (const name of ["x", "y", "injection", "lane", "rating", "base"]) this[name] = unpack(sent[name]);
      for (const name of ["start", "end"]) this[name] = unpack(sent[name], Int32Array);
      this.wrapped = unpack(sent.wrapped, Uint8Array);
      this.index = new Map(this.links.map((id, link) => [id, link]));
      const lengths = this.lane.map((_, k) => {
        const [a, b] = [this.start[k], this.end[k]];
        return Math.hypot(this.x[a] - this.x[b], this.y[a] - this.y[b]);
      });
      this.typicalLength = lengths.sort()[lengths.length >> 1] || 1;
      this.longestName = this.nodes.reduce((most, id) => Math.max(most, id.length), 1);
      this.largestInjection = this.injection.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      this.largestFlow = this.base.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    }

    number(value, signed) {
      return cofail.number(Math.abs(value) > 1e-3 * this.noise ? value : 0, signed);
    }

    amount(value, signed) {
      return `${this.number(value, signed)} ${this.words.unit}`.trim();
    }

    loading(link, flow) {
      return Number.isFinite(this.rating[link]) ? cofail.percent(Math.abs(flow) / this.rating[link]) : "";
    }

    nodeName(node) {
      return this.names?.[node] ? `${this.nodes[node]} ${this.names[node]}` : this.nodes[node];
    }

    /** The number that stands on a link. */
    label(panel, link) {
      const value = panel.values?.[link];
      if (Number.isNaN(value) || panel.measure === "none") return "";
      if (panel.measure === "percent") return cofail.percent(value);
      if (panel.measure === "number") return cofail.number(value);
      if (panel.values) return this.number(value, panel.measure === "change");
      const flow = panel.flow[link];
      return (panel.measure === "loading" && this.loading(link, flow)) || this.number(Math.abs(flow));
    }
  };

  cofail.unpackScene = (sent) => {
    const unpacked = new Map();
    const array = (at, Kind) => {
      if (at !== null && !unpacked.has(at)) unpacked.set(at, unpack(sent.arrays[at], Kind));
      return unpacked.get(at);
    };
    const panels = sent.panels.map((panel) => ({
      ...panel,
      flow: array(panel.flow),
      values: array(panel.values),
      band: array(panel.band, Uint8Array),
      island: array(panel.island, Int32Array),
      out: new Set([...panel.failed, ...panel.opened]),
      marks: new Map(panel.marks),
    }));
    const compare = new Map(sent.compare.map(([name, at]) => [name, array(at)]));
    return { ...sent, panels, compare, injection: array(sent.injection) };
  };
})();
