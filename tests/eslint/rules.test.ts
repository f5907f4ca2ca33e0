// One file for Jest, so that the compiler is loaded, and reads its libraries, only once.

import "./cycles";
import "./forward-token";
import "./no-leaked-token";
import "./plugin";
import "./read-body-inside";
