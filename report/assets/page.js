// What all scripts share, and the link to the result. The page is whole without any script.
// Names come from users, so all scripts add them as text nodes, and never as markup.

const byId = (id) => document.getElementById(id);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const alphabet = new Intl.Collator("en", { numeric: true });

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

byId("download").href = URL.createObjectURL(new Blob([byId("result").textContent], { type: "application/json" }));
