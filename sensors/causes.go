package sensors

// The causes that a Result can carry. A cause is logged whenever it changes, so
// none may quote a value or a payload.
const (
	causeTooLarge = "payload is larger than 256 KiB"
	causeTooDeep  = "JSON is nested deeper than 32 levels"
	causeRetained = "only a retained message, of unknown age"

	causeEmpty      = "value is empty"
	causeNoValue    = "device reports no reading"
	causeBoolean    = "value is true or false, not a number"
	causeOtherWord  = "value is none of the words for on and off"
	causeNotNumber  = "value is not a decimal number"
	causeOverflow   = "number is too large"
	causeComma      = "number has a comma; set decimal_comma if it marks the decimals"
	causePoint      = "number has a point, but decimal_comma is set"
	causeSuffix     = "text follows the number; set unit if it is one"
	causeOtherUnit  = "unit is not the configured one"
	causeSentinel   = "value is a sentinel"
	causeBelowRange = "value is below the range"
	causeAboveRange = "value is above the range"

	causeNeedsPath  = "payload is JSON; set path"
	causeNotJSON    = "payload is not a JSON object or array"
	causeBrokenJSON = "JSON is malformed or cut off"
	causeNoPath     = "path is not in the message"
	causeContainer  = "path leads to an object or array, not a number"

	causeNoTime     = "payload's time is missing"
	causeBadTime    = "payload's time is unreadable"
	causeClockUnset = "payload's time is before 2001; set the device's clock"
	causeFuture     = "payload's time is in the future; check the clocks and the time zone"
	causeOutOfOrder = "message is older than an earlier one"

	causeNotSenML       = "payload is not a SenML pack"
	causeSenMLExtension = "SenML pack needs an unknown version or extension"
	causeNoRecord       = "SenML record is not in the message"
	causeManyRecords    = "SenML name fits several sensors; include the base name"

	causeNotSparkplug = "payload is not Sparkplug B"
	causeNoBirth      = "no Sparkplug birth seen yet"
	causeNoMetric     = "metric is not in the Sparkplug birth"
	causeSharedAlias  = "Sparkplug birth gives several metrics the same alias"
	causeHistorical   = "metric is historical"
	causeBadQuality   = "metric's quality is not good"
	causeMetricType   = "metric's value does not fit its data type"
	causeNodeDeath    = "Sparkplug node is offline"
	causeDeviceDeath  = "Sparkplug device is offline"

	causeOffline         = "device is offline"
	causeBackOnline      = "no reading since the device was offline"
	causeBadAvailability = "availability is neither online nor offline"
)
