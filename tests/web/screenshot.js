// Makes the picture of the page for the docs.

import { join } from "node:path";
import { launch, User } from "./support/browser.js";
import { ROOT, startServer } from "./support/server.js";

const browser = await launch();
const server = await startServer();
try {
  const options = { colorScheme: "dark", viewport: { width: 1360, height: 880 } };
  const user = await User.arrive(browser, server.url, options);
  await user.idle();
  await user.example("Sensors");
  await user.sees("#filter .caption", "Ratio 1/4");
  // A second run shows the time without the filter's design.
  await user.run();
  await user.page.screenshot({ path: join(ROOT, "docs/images/page.png") });
} finally {
  await browser.close();
  await server.stop();
}
