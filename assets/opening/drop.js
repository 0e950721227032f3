// Files or a folder dropped anywhere on any page.
(() => {
  const root = document.documentElement;
  const ours = (event) => event.dataTransfer?.types.includes("Files");

  async function inFolder(folder) {
    const [reader, files] = [folder.createReader(), []];
    for (let batch; (batch = await new Promise((done, fail) => reader.readEntries(done, fail))).length; ) {
      const wanted = batch.filter((entry) => entry.isFile && !entry.name.startsWith("."));
      files.push(...(await Promise.all(wanted.map((entry) => new Promise((done, fail) => entry.file(done, fail))))));
    }
    return files;
  }

  addEventListener("dragover", (event) => {
    if (!ours(event)) return root.removeAttribute("data-dropping");
    root.dataset.dropping = cofail.opening.promise();
    event.preventDefault();
  });
  addEventListener("dragleave", (event) => event.relatedTarget || root.removeAttribute("data-dropping"));
  addEventListener("drop", async (event) => {
    root.removeAttribute("data-dropping");
    if (!ours(event)) return;
    event.preventDefault();
    // The browser empties the event after the first wait, so take everything from it now.
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
    const dropped = items.map((item) => [item.webkitGetAsEntry?.(), item.getAsFile()]);
    const lists = await Promise.all(dropped.map(([entry, file]) => (entry?.isDirectory ? inFolder(entry) : [file])));
    cofail.opening.send(lists.flat(), dropped.find(([entry]) => entry?.isDirectory)?.[0].name);
  });
})();
