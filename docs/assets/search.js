// The manual's search. It takes the place of the theme's search worker, and answers its messages.
//
// A browser starts no worker for a page that is opened from disk. The theme's index also splits
// text at spaces, which Chinese does not have. The manual is small, so this looks for each word of
// the query anywhere in each section.
window.Worker = class extends EventTarget {
  // The theme's SearchMessageType.
  static SETUP = 0;
  static READY = 1;
  static QUERY = 2;
  static RESULT = 3;

  sections = [];

  postMessage({ type, data }) {
    if (type === Worker.SETUP) {
      this.sections = data.docs.map(({ location, title, text }) => ({
        location,
        title: Worker.plain(title),
        text: Worker.plain(text),
      }));
      this.reply(Worker.READY);
    } else if (type === Worker.QUERY) {
      const words = data.toLowerCase().split(/\s+/).filter(Boolean);
      this.reply(Worker.RESULT, { items: words.length ? this.search(words) : [] });
    }
  }

  reply(type, data) {
    setTimeout(() => this.dispatchEvent(new MessageEvent("message", { data: { type, data } })));
  }

  // For each page, best first: its sections that have every word, and the page's own entry.
  search(words) {
    const pages = new Map();
    for (const section of this.sections) {
      const page = section.location.split("#")[0];
      const score = Worker.score(section, words);
      if (score || section.location === page) {
        pages.set(page, [...(pages.get(page) ?? []), { ...section, score }]);
      }
    }
    return [...pages.values()]
      .map((found) => found.sort((a, b) => b.score - a.score))
      .filter(([best]) => best.score)
      .sort(([a], [b]) => b.score - a.score)
      .map((found) => found.map((section) => Worker.shown(section, words)));
  }

  // Zero unless every word occurs. One in the heading counts for much more than one in the text.
  static score({ title, text }, words) {
    const count = (within, word) => within.toLowerCase().split(word).length - 1;
    const each = words.map((word) => 10 * count(title, word) + Math.log1p(count(text, word)));
    return each.every(Boolean) ? each.reduce((sum, own) => sum + own) : 0;
  }

  static shown({ location, title, text, score }, words) {
    const start = Math.max(text.toLowerCase().indexOf(words[0]) - 60, 0);
    const excerpt = (start ? "…" : "") + text.slice(start, start + 240);
    const terms = Object.fromEntries(words.map((word) => [word, true]));
    return { location, score, terms, title: Worker.marked(title, words), text: Worker.marked(excerpt, words) };
  }

  static plain(html) {
    const spaced = html.replace(/<\/(p|li|pre)>/g, "$& ");
    return new DOMParser().parseFromString(spaced, "text/html").body.textContent;
  }

  // The theme shows a result as HTML, so the text is escaped again.
  static marked(text, words) {
    const any = words.map((word) => word.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|");
    const escaped = (part) => part.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    return text
      .split(new RegExp(`(${any})`, "i"))
      .map((part, place) => (place % 2 ? `<mark>${escaped(part)}</mark>` : escaped(part)))
      .join("");
  }
};

// The theme searches when a key is released, but an input method can enter Chinese with no key.
document.addEventListener("input", ({ target }) => {
  if (target.matches(".md-search__input")) target.dispatchEvent(new KeyboardEvent("keyup"));
});
