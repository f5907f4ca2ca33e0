export { fromGrpcCall } from "./grpc-call.js";
export { fromHttpResponse } from "./http-response.js";
export { fromProcessSignals } from "./process-signals.js";
