// Keeps node-opcua's own list of alarms, and acknowledges and shelves the one that stands.
// usage: node alarms.mjs ENDPOINT PKI_FOLDER
// Its last line of output is what it saw, as JSON.

import { once } from "node:events";
import process from "node:process";
import { DataType, installAlarmMonitoring, OPCUACertificateManager, OPCUAClient, resolveNodeId } from "node-opcua";

const [endpoint, rootFolder] = process.argv.slice(2);
const client = OPCUAClient.create({
  connectionStrategy: { maxRetry: 0 },
  clientCertificateManager: new OPCUACertificateManager({ rootFolder }),
});
await client.connect(endpoint);
const session = await client.createSession();
const list = await installAlarmMonitoring(session);

/**
 * @param {(fields: import("node-opcua").EventStuff) => boolean} wanted
 * @returns {Promise<import("node-opcua").ClientAlarm>} the tank's alarm, once it is as wanted
 */
async function tank(wanted) {
  for (;;) {
    const alarm = list.alarms().find((it) => it.fields.sourceName.value === "Main.tankLow");
    if (alarm && wanted(alarm.fields)) return alarm;
    await once(list, "alarmChanged");
  }
}

const raised = await tank((fields) => fields.activeState.id.value);
const acknowledged = await raised.acknowledge(session, "seen");
await tank((fields) => fields.ackedState.id.value);
const shelved = await session.call({
  objectId: raised.conditionId,
  methodId: resolveNodeId("ShelvedStateMachineType_TimedShelve"),
  inputArguments: [{ dataType: DataType.Double, value: 60_000 }],
});
const { fields } = await tank((fields) => fields.suppressedOrShelved.value);
const report = {
  results: [acknowledged.name, shelved.statusCode.name],
  texts: [fields.message, fields.comment, fields.shelvingState.currentState].map((it) => it.value.text),
};

await session.close();
await client.disconnect();
process.stdout.write(`${JSON.stringify(report)}\n`, () => process.exit(0));
