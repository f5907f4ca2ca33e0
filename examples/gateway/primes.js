import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const definition = loadSync(fileURLToPath(new URL("primes.proto", import.meta.url)));

export const { Primes } = grpc.loadPackageDefinition(definition);
