// Asks after the job in each box of `components/job.py`, until it ends.
(() => {
  const viewer = crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);
  const waiting = new Map();
  let asked = 0;

  function ask(box, wish) {
    const { ask: store, job, phase } = box.dataset;
    cofail.setProps(store, { data: { viewer, job, shown: phase, wish, n: ++asked } });
    // If no answer comes, as while the site restarts, ask again.
    later(box, 4000, wish === "cancel" ? wish : "poll");
  }

  function later(box, delay, wish) {
    const state = waiting.get(box.dataset.ask);
    clearTimeout(state.timer);
    state.timer = setTimeout(() => box.isConnected && box.dataset.job && ask(box, wish), delay);
  }

  new MutationObserver(() => {
    for (const box of document.querySelectorAll(".job[data-answer]")) {
      const { ask: store, job, answer } = box.dataset;
      if (!waiting.has(store)) waiting.set(store, {});
      const state = waiting.get(store);
      if (state.answer === answer) continue;
      // Quickly at first, since most jobs are short.
      Object.assign(state, { answer, job, polls: state.job === job ? state.polls + 1 : 0 });
      later(box, Math.min(200 + 50 * state.polls, 1000), "poll");
    }
  }).observe(document.body, { childList: true, subtree: true, attributeFilter: ["data-answer"] });

  cofail.actions.startJob = (button) => ask(button.closest(".job"), "start");
  cofail.actions.cancelJob = (button) => ask(button.closest(".job"), "cancel");
})();
