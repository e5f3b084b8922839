// Package sensors turns MQTT messages into the one value that a loop controls on.
//
// A [Decoder] reads a payload. A replica's [Cache] keeps the latest [Sample] of
// each sensor. Once the replicas have exchanged samples, [Fuse] takes their
// median, and [Voting] checks each sensor and takes the median of the good ones.
//
// The package promises that nothing unreadable becomes a number, that t replicas
// cannot move a sensor's value outside what healthy ones read, and that equal
// input gives equal bits on every machine. It touches no clock, socket or logger.
package sensors
