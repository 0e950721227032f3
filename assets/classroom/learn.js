// On a phone the buttons stand below the map. Each new step starts at its sentence, but Explain reads on.
cofail.whenPresent(".learn", () => {
  const place = () => cofail.address.derive(["lesson", "challenge", "guide", "step"]);
  let last = place();
  cofail.address.onChange(() => {
    if (place() !== last && cofail.address.get("step") !== "explain") scrollTo({ top: 0 });
    last = place();
  });
});
