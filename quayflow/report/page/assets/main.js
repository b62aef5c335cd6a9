// Puts the page together. If anything fails, the notice stays and says what the page needs.

const model = new Model(await unpack(byId("data").textContent));
const player = new Player(model);
document.body.classList.remove("loading");
const period = new Period(model, player);

connectPlayback(player, period);
connectKeyboard(model, player);
showFleet(model, player);
offerJobs(model, player);
showPicked(model, player);
showViolations(model, player);
new Traffic(model, player, new TerminalMap(model));
new Gantt(model, player, period).show();
new CraneChart(model, player, period).show();
new Occupancy(model, player, period).show();
if (byId("batteries")) new Batteries(model, player, period).show();
byId("notice").hidden = true;
