// A line breaks before or after a number such as "68.3 billion", and never within it.
"use strict";

{
  const NUMBER = /((?<![\p{L}\d])(?:[-±≤≥] ?)?\d(?:[\d,.]{0,24}\d)?(?:e[-+]?\d+)?(?:%| [mb]illion| trillion)?)/u;
  const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT), texts = [];
  // The cells of these tables never break.
  while (walker.nextNode()) if (!walker.currentNode.parentNode.closest(".values, .grid td, option, noscript")) texts.push(walker.currentNode);
  const whole = (textContent) => Object.assign(document.createElement("data"), { textContent });
  for (const text of texts.filter((text) => NUMBER.test(text.data))) {
    text.replaceWith(...text.data.split(NUMBER).map((part, k) => (k % 2 ? whole(part) : part)));
  }
}
