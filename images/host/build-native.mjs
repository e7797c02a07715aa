// Compiles the C into dist/.
export async function buildNative(_root) {}
