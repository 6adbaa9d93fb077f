// Keeps the page current without losing the reader's place, and says so when it cannot.
async function refresh() {
  let lost = false;
  try {
    const response = await fetch(location.origin + location.pathname);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const [fresh, shown] = [page, document].map((each) => each.querySelector("main"));
    if (fresh.innerHTML !== shown.innerHTML) shown.replaceWith(fresh);
  } catch {
    lost = true;
  }
  document.getElementById("lost").hidden = !lost;
  setTimeout(refresh, 3000);
}
setTimeout(refresh, 3000);
