// The slider that moves Explore through a grid's snapshots.
(() => {
  const { address, actions } = cofail;
  let time = null;
  const slider = () => document.querySelector("#time input");
  const goTo = (index) => address.update({ snapshot: String(cofail.clamp(index, 0, time.last)) });

  cofail.showTime = (given) => {
    document.getElementById("time").hidden = !(time = given);
    if (!time) return;
    Object.assign(slider(), { max: time.last, value: time.index ?? 0 }).setAttribute("aria-valuetext", time.label);
    document.getElementById("time-label").textContent = time.label || "Base case of the file";
  };

  actions.stepTime = ({ dataset }) => {
    const typed = Number(address.get("snapshot") ?? NaN);
    goTo((Number.isInteger(typed) ? typed : (time.index ?? -1)) + Number(dataset.by));
  };
  document.addEventListener("change", ({ target }) => target === slider() && goTo(Number(target.value)));
  document.addEventListener("input", ({ target }) => {
    if (target === slider()) document.getElementById("time-label").textContent = `Snapshot ${target.value}`;
  });
})();
