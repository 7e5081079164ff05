// Connects with node-opcua under one policy, encrypted; then reads, subscribes and writes.
// usage: node client.mjs ENDPOINT POLICY USER PASSWORD PKI_FOLDER
// Its last line of output is what it saw, as JSON.

import process from "node:process";
import {
  AttributeIds,
  DataType,
  MessageSecurityMode,
  OPCUACertificateManager,
  OPCUAClient,
  TimestampsToReturn,
  UserTokenType,
} from "node-opcua";

const [endpoint, securityPolicy, userName, password, rootFolder] = process.argv.slice(2);
const client = OPCUAClient.create({
  securityMode: MessageSecurityMode.SignAndEncrypt,
  securityPolicy,
  connectionStrategy: { maxRetry: 0 },
  clientCertificateManager: new OPCUACertificateManager({ rootFolder, automaticallyAcceptUnknownCertificate: true }),
});
await client.connect(endpoint);
const session = await client.createSession({ type: UserTokenType.UserName, userName, password });

await session.extractNamespaceDataType();
const browsed = await session.browse("ns=2;s=Main");
const goal = { nodeId: "ns=2;s=Main.goal", attributeId: AttributeIds.Value };
const read = await session.read(goal);

const subscription = await session.createSubscription2({ requestedPublishingInterval: 50, publishingEnabled: true });
const done = { nodeId: "ns=2;s=Main.timer.Q", attributeId: AttributeIds.Value };
const item = await subscription.monitor(done, { samplingInterval: 50, queueSize: 1 }, TimestampsToReturn.Both);

/** @returns {Promise<unknown>} the value of the item's next notification */
function nextValue() {
  return new Promise((resolve) => item.once("changed", (change) => resolve(change.value.value)));
}

const first = await nextValue();
const second = nextValue();
const status = await session.write({ ...goal, value: { value: { dataType: DataType.Int16, value: 9 } } });
const report = {
  children: (browsed.references ?? []).map((reference) => reference.browseName.name),
  read: read.value.value,
  written: status.name,
  notified: [first, await second],
};

await session.close();
await client.disconnect();
process.stdout.write(`${JSON.stringify(report)}\n`, () => process.exit(0));
