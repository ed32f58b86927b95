// Preloaded into a CLI that must live in a fixture's time.
const now = Date.now;
Date.now = () => now() + Number(process.env.CLOCK_SHIFT_MS);
