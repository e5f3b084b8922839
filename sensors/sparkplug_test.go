package sensors

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// These builders spell out the schema's field numbers, so that a wrong constant
// in the decoder cannot agree with itself.

func pbUint(number protowire.Number, value uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(nil, number, protowire.VarintType), value)
}

func pbBytes(number protowire.Number, parts ...[]byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), slices.Concat(parts...))
}

func spbMetric(fields ...[]byte) []byte { return pbBytes(2, fields...) }
func spbName(name string) []byte        { return pbBytes(1, []byte(name)) }
func spbAlias(alias uint64) []byte      { return pbUint(2, alias) }
func spbType(datatype uint64) []byte    { return pbUint(4, datatype) }
func spbSeq(sequence uint64) []byte     { return pbUint(3, sequence) }

func spbAge(age time.Duration) []byte { return pbUint(3, uint64(arrival.Add(-age).UnixMilli())) }

func spbFloat(value float32) []byte {
	return protowire.AppendFixed32(protowire.AppendTag(nil, 12, protowire.Fixed32Type), math.Float32bits(value))
}

func spbDouble(value float64) []byte {
	return protowire.AppendFixed64(protowire.AppendTag(nil, 13, protowire.Fixed64Type), math.Float64bits(value))
}

func spbSession(bdSeq uint64) []byte {
	return spbMetric(spbName("bdSeq"), spbType(4), pbUint(11, bdSeq))
}

func spbDeclare(name string, alias uint64, value float32) []byte {
	return spbMetric(spbName(name), spbAlias(alias), spbType(9), spbFloat(value))
}

func spbUpdate(alias uint64, value float32) []byte {
	return spbMetric(spbAlias(alias), spbFloat(value))
}

// spb builds a message of the node "edge", or with kind "DDATA/pump" of a device.
func spb(kind string, fields ...[]byte) Message {
	kind, device, _ := strings.Cut(kind, "/")
	topic := strings.TrimSuffix("spBv1.0/site/"+kind+"/edge/"+device, "/")
	return Message{Topic: topic, Payload: slices.Concat(fields...), At: arrival}
}

var (
	nodeLevel = Format{Topic: "spBv1.0/site/NDATA/edge", Metric: "level"}
	pumpLevel = Format{Topic: "spBv1.0/site/+/edge/pump", Metric: "level"}
)

// bornNode has seen a birth with bdSeq 3 that gives the metric alias 7.
func bornNode(t *testing.T) *Decoder {
	t.Helper()
	d := mustDecoder(t, nodeLevel)
	expectResult(t, d, spb("NBIRTH", spbSeq(0), spbSession(3), spbDeclare("level", 7, 1), spbDeclare("flow", 8, 99)), reads(1))
	return d
}

func expectRebirth(t *testing.T, d *Decoder, after time.Duration, want bool) {
	t.Helper()
	if _, _, got := d.Rebirth(arrival.Add(after)); got != want {
		t.Errorf("after %v, asking for a rebirth is %v", after, got)
	}
}

func TestSparkplugDataTypes(t *testing.T) {
	const intField, longField = 10, 11
	for _, c := range []struct {
		datatype uint64
		value    []byte
		want     Result
	}{
		{1, pbUint(intField, 0x7F), reads(127)},
		{1, pbUint(intField, 0xF4), reads(-12)},
		{1, pbUint(intField, 0xFFFFFFF4), reads(-12)},
		{1, pbUint(intField, 0x100), refuses(causeMetricType)},
		{2, pbUint(intField, 0x8000), reads(-32768)},
		{2, pbUint(intField, math.MaxUint64), reads(-1)},
		{2, pbUint(intField, 0xFFFF0001), refuses(causeMetricType)},
		{3, pbUint(intField, 0x80000000), reads(math.MinInt32)},
		{4, pbUint(longField, math.MaxUint64), reads(-1)},
		{4, pbUint(longField, math.MaxUint32), reads(math.MaxUint32)},
		{4, pbUint(intField, math.MaxUint32), refuses(causeMetricType)},
		{5, pbUint(intField, 255), reads(255)},
		{5, pbUint(intField, 256), refuses(causeMetricType)},
		{6, pbUint(intField, 65535), reads(65535)},
		{7, pbUint(intField, math.MaxUint32), reads(math.MaxUint32)},
		{7, pbUint(longField, math.MaxUint32), reads(math.MaxUint32)},
		{8, pbUint(longField, 1<<63), reads(1 << 63)},
		{9, spbFloat(21.3), reads(21.3)},
		{9, spbFloat(float32(math.NaN())), refuses(causeNoValue)},
		{9, pbUint(intField, 0x41AA6666), refuses(causeMetricType)},
		{9, nil, refuses(causeNoValue)},
		{9, slices.Concat(spbFloat(0), pbUint(7, 1)), refuses(causeNoValue)},
		{10, spbDouble(-0.1), reads(-0.1)},
		{10, spbDouble(math.Inf(1)), refuses(causeNoValue)},
		{11, pbUint(14, 0), refuses(causeBoolean)},
		{12, pbBytes(15, []byte("21.5")), reads(21.5)},
		{12, pbBytes(15, []byte("nan")), refuses(causeNoValue)},
		{13, pbUint(longField, 1741083300000), refuses(causeNotNumber)},
		{17, pbBytes(16, []byte("21.5")), refuses(causeNotNumber)},
	} {
		d := mustDecoder(t, nodeLevel)
		expectResult(t, d, spb("NBIRTH", spbMetric(spbName("level"), spbAlias(0), spbType(c.datatype), c.value)), c.want)
		expectResult(t, d, spb("NDATA", spbMetric(spbAlias(0), c.value)), c.want)
	}
}

func TestSparkplugQuality(t *testing.T) {
	for code, want := range map[uint64]Result{192: reads(2), 0: refuses(causeBadQuality), 500: refuses(causeBadQuality)} {
		properties := pbBytes(9, pbBytes(1, []byte("engHigh")), pbBytes(1, []byte("Quality")),
			pbBytes(2, pbUint(1, 3), pbUint(3, 192)), pbBytes(2, pbUint(1, 3), pbUint(3, code)))
		expectResult(t, bornNode(t), spb("NDATA", spbMetric(spbAlias(7), properties, spbFloat(2))), want)
	}
}

func TestSparkplugReadsTheNewestPresentSample(t *testing.T) {
	d := bornNode(t)
	historical := spbMetric(spbAlias(7), spbAge(0), pbUint(5, 1), spbFloat(9))
	expectResult(t, d, spb("NDATA", historical), ignores(causeHistorical))
	expectResult(t, d, spb("NDATA", spbMetric(spbAlias(7), spbAge(time.Second), spbFloat(3)),
		spbMetric(spbAlias(7), spbAge(time.Minute), spbFloat(2)), historical), reads(3))
}

func TestSparkplugIgnoresOthers(t *testing.T) {
	d := bornNode(t)
	for _, m := range []Message{
		spb("NDATA", spbUpdate(8, 99)), spb("NDATA", spbDeclare("flow", 7, 99)), spb("NCMD", spbUpdate(7, 99)),
		spb("DBIRTH/pump", spbDeclare("level", 7, 99)), spb("DDATA/pump", spbUpdate(7, 99)), spb("DDEATH/pump"),
		liveOn("spBv1.0/site/NDEATH/other", ""),
	} {
		expectResult(t, d, m, ignores(""))
	}
	expectResult(t, d, spb("NDATA", spbUpdate(7, 2)), reads(2))
	expectRebirth(t, d, 0, false)
}

func TestSparkplugRebirthReplacesAliases(t *testing.T) {
	d := bornNode(t)
	expectResult(t, d, spb("NBIRTH", spbDeclare("flow", 7, 99), spbDeclare("level", 8, 2)), reads(2))
	expectResult(t, d, spb("NDATA", spbUpdate(7, 99)), ignores(""))
	expectResult(t, d, spb("NDATA", spbUpdate(8, 3)), reads(3))

	expectResult(t, d, spb("NBIRTH", spbDeclare("flow", 8, 99)), refuses(causeNoMetric))
	expectResult(t, d, spb("NDATA", spbUpdate(8, 99)), ignores(causeNoMetric))
	expectRebirth(t, d, 0, false)

	expectResult(t, d, spb("NBIRTH", spbDeclare("flow", 8, 99), spbDeclare("level", 8, 4)), reads(4))
	expectResult(t, d, spb("NDATA", spbUpdate(8, 99)), refuses(causeSharedAlias))
}

func TestSparkplugDeathCountsOnlyForItsOwnSession(t *testing.T) {
	d := bornNode(t)
	expectResult(t, d, spb("NDEATH", spbSession(2)), ignores(""))
	expectResult(t, d, spb("NDATA", spbUpdate(7, 2)), reads(2))
	expectResult(t, d, spb("NDEATH", spbSession(3)), voids(causeNodeDeath))
	expectRebirth(t, d, 0, false)
	expectResult(t, d, spb("NDATA", spbDeclare("level", 7, 2)), ignores(causeNodeDeath))
	expectRebirth(t, d, 0, true)
	expectResult(t, d, spb("NBIRTH", spbSession(4), spbDeclare("level", 7, 5)), reads(5))
	expectResult(t, d, spb("NDEATH", []byte("garbage")), voids(causeNodeDeath))
	expectResult(t, mustDecoder(t, nodeLevel), spb("NDEATH", spbSession(9)), voids(causeNodeDeath))
}

func TestSparkplugDeviceLivesAndDiesWithItsNode(t *testing.T) {
	d := mustDecoder(t, pumpLevel)
	nodeBirth, birth := spb("NBIRTH", spbSession(3), spbDeclare("level", 1, 99)), spb("DBIRTH/pump", spbDeclare("level", 7, 1))
	data := spb("DDATA/pump", spbUpdate(7, 2))
	expectResult(t, d, nodeBirth, ignores(""))
	expectResult(t, d, birth, reads(1))
	expectResult(t, d, spb("DDEATH/fan"), ignores(""))
	expectResult(t, d, data, reads(2))
	expectResult(t, d, spb("DDEATH/pump"), voids(causeDeviceDeath))
	expectResult(t, d, data, ignores(causeDeviceDeath))
	expectResult(t, d, birth, reads(1))
	expectResult(t, d, nodeBirth, ignores(""))
	expectResult(t, d, data, ignores(causeNoBirth))
	expectResult(t, d, birth, reads(1))
	expectResult(t, d, spb("NDEATH", spbSession(3)), voids(causeNodeDeath))
}

func TestSparkplugLateStarterAsksForABirth(t *testing.T) {
	d := mustDecoder(t, pumpLevel)
	data := spb("DDATA/pump", spbUpdate(7, 2))
	expectRebirth(t, d, 0, false)
	expectResult(t, d, data, ignores(causeNoBirth))
	topic, payload, ok := d.Rebirth(arrival)
	want := slices.Concat(pbUint(1, uint64(arrival.UnixMilli())),
		spbMetric(spbName("Node Control/Rebirth"), spbAge(0), spbType(11), pbUint(14, 1)))
	if !ok || topic != "spBv1.0/site/NCMD/edge" || !bytes.Equal(payload, want) {
		t.Errorf("request is %q %q %v", topic, payload, ok)
	}
	d.Decode(data)
	expectRebirth(t, d, 9*time.Second, false)
	expectRebirth(t, d, 10*time.Second, true)
	expectRebirth(t, d, time.Minute, false)
	d.Decode(data)
	expectResult(t, d, spb("DBIRTH/pump", spbDeclare("level", 7, 1)), reads(1))
	expectRebirth(t, d, time.Minute, false)
	expectRebirth(t, mustDecoder(t, Format{}), 0, false)
}

func TestSparkplugNamedDataNeedsABirthOnlyForItsType(t *testing.T) {
	d := mustDecoder(t, nodeLevel)
	expectResult(t, d, spb("NDATA", spbMetric(spbName("level"), spbFloat(2))), reads(2))
	expectRebirth(t, d, 0, false)
	expectResult(t, d, spb("NDATA", spbMetric(spbName("level"), pbUint(10, 0xFFFFFFF4))), ignores(causeNoBirth))
	expectRebirth(t, d, 0, true)
}

func TestSparkplugSequenceRevealsAMissedBirth(t *testing.T) {
	d := bornNode(t)
	for i := uint64(1); i <= 300; i++ {
		m, want := spb("NDATA", spbSeq(i%256), spbUpdate(7, 2)), reads(2)
		if i%3 == 0 {
			m, want = spb("DDATA/pump", spbSeq(i%256), spbUpdate(9, 99)), ignores("")
		}
		expectResult(t, d, m, want)
		expectResult(t, d, m, want)
	}
	expectRebirth(t, d, 0, false)
	expectResult(t, d, spb("NDATA", spbSeq(47), spbUpdate(7, 2)), reads(2))
	expectRebirth(t, d, 0, true)
	expectResult(t, d, spb("NDATA", spbSeq(1), spbUpdate(7, 99)), ignores(causeNoBirth))
	expectRebirth(t, d, time.Minute, true)
}

func TestSparkplugRetainedBirthTeachesNoAliasesUnlessAllowed(t *testing.T) {
	old, data := replayed(spb("NBIRTH", spbDeclare("level", 8, 5))), spb("NDATA", spbUpdate(8, 6))
	d := mustDecoder(t, nodeLevel)
	expectResult(t, d, old, ignores(causeRetained))
	expectResult(t, d, data, ignores(causeNoBirth))

	d = bornNode(t)
	expectResult(t, d, old, ignores(causeRetained))
	expectResult(t, d, data, ignores(""))

	trusting := nodeLevel
	trusting.Retained = true
	d = mustDecoder(t, trusting)
	expectResult(t, d, old, reads(5))
	expectResult(t, d, data, reads(6))
	expectResult(t, d, replayed(spb("NDEATH")), voids(causeNodeDeath))
	expectResult(t, d, old, ignores(causeNodeDeath))
}

func TestSparkplugOwnTime(t *testing.T) {
	f := nodeLevel
	f.OwnTime = true
	d := mustDecoder(t, f)
	sent := pbUint(1, uint64(arrival.Add(-time.Minute).UnixMilli()))
	aged := func(age time.Duration) Message {
		return spb("NDATA", sent, spbMetric(spbAlias(7), spbAge(age), spbFloat(2)))
	}
	expectResult(t, d, spb("NBIRTH", spbDeclare("level", 7, 1), sent), readsAged(1, time.Minute))
	expectResult(t, d, aged(1234*time.Millisecond), readsAged(2, 1234*time.Millisecond))
	expectResult(t, d, aged(2*time.Second), ignores(causeOutOfOrder))
	expectResult(t, d, aged(-time.Hour), refuses(causeFuture))
	expectResult(t, d, spb("NDATA", spbUpdate(7, 2)), refuses(causeNoTime))
}

func TestSparkplugDamage(t *testing.T) {
	whole := spbUpdate(7, 2)
	for length := range len(whole) {
		expectResult(t, bornNode(t), spb("NDATA", whole[:length]), refuses(causeNotSparkplug))
	}
	d := bornNode(t)
	expectResult(t, d, spb("NDATA", spbMetric(spbAlias(7), pbUint(12, 2))), refuses(causeNotSparkplug))
	expectResult(t, d, spb("NDATA", []byte(`{"level":2}`)), refuses(causeNotSparkplug))
	expectResult(t, d, spb("NBIRTH", make([]byte, MaxPayload+1)), refuses(causeTooLarge))
	expectResult(t, d, spb("NDATA", whole), ignores(causeNoBirth))
}
