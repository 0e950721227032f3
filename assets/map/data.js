// Unpacks what `components/geometry.py` and `components/scene.py` send, and puts its numbers into words.
(() => {
  function unpack(text, Kind = Float32Array) {
    const bytes = Uint8Array.fromBase64?.(text) ?? Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    return new Kind(bytes.buffer);
  }

  function path(lines) {
    const found = new Path2D();
    for (const points of lines.map((line) => unpack(line))) {
      found.moveTo(points[0], points[1]);
      for (let k = 2; k < points.length; k += 2) found.lineTo(points[k], points[k + 1]);
    }
    return found;
  }

  cofail.Geometry = class {
    constructor(sent) {
      Object.assign(this, sent);
      for (const name of ["x", "y", "injection", "lane", "rating", "base"]) this[name] = unpack(sent[name]);
      for (const name of ["start", "end"]) this[name] = unpack(sent[name], Int32Array);
      for (const name of ["wrapped", "transformer"]) this[name] = unpack(sent[name], Uint8Array);
      if (sent.levels) this.levels = { ...sent.levels, ofNode: unpack(sent.levels.ofNode, Uint8Array), ofLink: unpack(sent.levels.ofLink, Uint8Array) };
      if (sent.land) this.land = { credit: sent.land.credit, shores: path(sent.land.shores), borders: path(sent.land.borders), states: path(sent.land.states) };
      // The backbone is the highest voltage level, with the next ones until it holds a twentieth of the links.
      const share = (level) => this.levels.ofLink.filter((own) => own < level).length / this.links.length;
      for (this.backbone = 1; this.levels && this.backbone < this.levels.keys.length - 1 && share(this.backbone) < 0.05; ) this.backbone++;
      this.index = new Map(this.links.map((id, link) => [id, link]));
      this.degree = new Uint16Array(this.nodes.length);
      for (const ends of [this.start, this.end]) for (const node of ends) this.degree[node]++;
      this.largestInjection = this.injection.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      this.largestFlow = this.base.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      this.measure([...this.nodes.keys()]);
    }

    /** `placed` are the nodes that have a place on the map. */
    measure(placed) {
      const lengths = this.lane.map((_, k) => Math.hypot(this.x[this.start[k]] - this.x[this.end[k]], this.y[this.start[k]] - this.y[this.end[k]]));
      const known = lengths.filter((length) => length >= 0).sort();
      this.placed = placed;
      this.typicalLength = known[known.length >> 1] || 1;
      this.longestName = placed.reduce((most, node) => Math.max(most, this.nodes[node].length), 1);
    }

    /** The same grid with only some nodes placed. Every link and node keeps its number. */
    excerpt({ nodes, x, y, spacing }) {
      const part = Object.assign(Object.create(this), { spacing, stretch: true, land: null, isExcerpt: true, wrapped: new Uint8Array(this.links.length) });
      for (const [name, values] of [["x", unpack(x)], ["y", unpack(y)]]) {
        part[name] = new Float32Array(this.nodes.length).fill(NaN);
        nodes.forEach((node, k) => (part[name][node] = values[k]));
      }
      part.measure(nodes);
      return part;
    }

    number(value, signed) {
      return cofail.number(Math.abs(value) > 1e-3 * this.noise ? value : 0, signed);
    }

    amount(value, signed, unit = this.words.unit) {
      return `${this.number(value, signed)} ${unit}`.trim();
    }

    loading(link, flow) {
      return Number.isFinite(this.rating[link]) ? cofail.percent(Math.abs(flow) / this.rating[link]) : "";
    }

    /** The generators, loads, shunts and HVDC lines, each with its `name` in the address, its `label` and its `node`. */
    listUnits() {
      if (this.listed) return this.listed;
      const nouns = { gen: this.words.is_power ? "generator" : "source", hvdc: "HVDC line" };
      const [nodes, sizes] = [unpack(this.units.node, Int32Array), JSON.parse(this.units.sizes)];
      return (this.listed = JSON.parse(this.units.names).map((name, k) => {
        const [, prefix, id] = name.match(/^(\w+):(.*)$/s);
        const kind = nouns[prefix] ?? prefix;
        return { name, id, kind, node: nodes[k], label: `${kind} ${id}${sizes[k] && ` (${sizes[k]})`}` };
      }));
    }

    nodeName(node) {
      return this.names?.[node] ? `${this.nodes[node]} (${this.names[node]})` : this.nodes[node];
    }

    /** These two match `cofail.output.sentences.names`. */
    kindOf(link) {
      return !this.words.is_power ? "link" : this.transformer[link] ? "transformer" : "line";
    }

    substations(link) {
      const ends = [this.start[link], this.end[link]];
      if (!ends[this.words.is_power ? "some" : "every"]((node) => this.names?.[node])) return "";
      const [from, to] = ends.map((node) => this.names[node] || `${this.words.node} ${this.nodes[node]}`);
      return from === to ? `at ${from}` : `${from} – ${to}`;
    }

    /** The number that stands on a link. The legend has its unit, and `inFull` gives the unit here too. */
    label(panel, link, inFull = false) {
      const write = (value, signed) => (inFull ? this.amount(value, signed) : this.number(value, signed));
      const value = panel.values?.[link];
      if (Number.isNaN(value) || panel.measure === "none") return "";
      if (panel.measure === "percent") return cofail.percent(value);
      if (panel.measure === "number") return cofail.number(value);
      if (panel.values) return write(value, panel.measure === "change");
      const flow = panel.flow[link];
      return (panel.measure === "loading" && this.loading(link, flow)) || (panel.measure === "loading" ? this.amount(Math.abs(flow)) : write(Math.abs(flow)));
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
      voltages: panel.voltages && { ...panel.voltages, magnitude: array(panel.voltages.magnitude), band: array(panel.voltages.band, Uint8Array) },
      out: new Set([...panel.failed, ...panel.opened, ...panel.tripped]),
      marks: new Map(panel.marks),
    }));
    const compare = new Map(sent.compare.map(([name, at]) => [name, array(at)]));
    return { ...sent, panels, compare, injection: array(sent.injection) };
  };
})();
