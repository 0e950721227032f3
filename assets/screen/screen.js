// A contingency list that was opened or deleted goes into the address.
cofail.screenList = (changes) => {
  if (changes) cofail.address.update({ ...changes, page: null, link: null }, { step: true });
};

cofail.screenListName = (name) => [name ?? "", !name];
