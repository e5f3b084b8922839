package sensors

import "testing"

func TestBareNumbers(t *testing.T) {
	expectEach(t, Format{}, reads(18.75), "18.75", "+18.75", "018.750", "1.875e1", "1875E-2", ".1875e+2",
		" \t18.75\r\n", "18.75\x00", "18.75\n\x00\x00 ", "\uFEFF18.75", "\u00A018.75", `"18.75"`, `" 18.75 "`, "'18.75'")
	expectEach(t, Format{}, reads(-5), "-5", "\u22125", "-5.0")
	expectEach(t, Format{}, reads(0), "0", "-0", "0.00")
}

func TestUnreadableTextNeverBecomesANumber(t *testing.T) {
	for cause, payloads := range map[string][]string{
		causeEmpty: {"", " \r\n", "\x00", "\uFEFF", `""`},
		causeNoValue: {"nan", "NaN", "-nan", "-nan(ind)", "inf", "+Inf", "-Infinity", "ovf", "null", "None", "undefined",
			"unknown", "unavailable", "N/A", "ERR", "-", "--", `"nan"`},
		causeBoolean:  {"true", "False", "ON", "off"},
		causeOverflow: {"1e309", "-1e999"},
		causeNotNumber: {"0x1F", "0x1p-2", "1_000", "1.2.3", "18.", ".", "--5", "- 5", "1 250", "12:30", "2025-03-04",
			"1.#QNAN", "T=21", "e5", `"21`, "٢١", "\x00\x00\x005", "\xff\xfe2\x001\x00"},
		causeSuffix:    {"18.7 °C", "18.7C", "1e", "0b101", "18.75\x00junk", "2\x001\x00", `21"`},
		causeComma:     {"18,75", "1,250", "1,250.5"},
		causeNeedsPath: {`{"t":21}`, "[21]"},
	} {
		expectEach(t, Format{}, refuses(cause), payloads...)
	}
}

func TestDecimalComma(t *testing.T) {
	f := Format{DecimalComma: true}
	expectEach(t, f, reads(1.25), "1,25", "1,250", `"1,25"`, "125e-2")
	expectEach(t, f, refuses(causePoint), "1.250", "1.250,5")
	expectEach(t, f, refuses(causeNotNumber), "1,250,000", "18,")
	f.Path = "t"
	expectEach(t, f, reads(1.25), `{"t":"1,25"}`, `{"t":1.25}`)
	expectEach(t, f, refuses(causeBrokenJSON), `{"t":1,25}`)
}

func TestUnits(t *testing.T) {
	for _, unit := range []string{"°C", "℃", "Cel"} {
		f := Format{Unit: unit}
		expectEach(t, f, reads(18.7), "18.7", "18.7°C", "18.7 ℃", "18.7\u00A0ºC", "18.7 \xB0C\r\n")
		expectEach(t, f, refuses(causeOtherUnit), "18.7 °F", "18.7 ℉", "18.7 K", "18.7 °C (old)")
		expectEach(t, f, refuses(causeNotNumber), "°C", "nan °C", "18 7°C")
	}
	expectEach(t, Format{Unit: "mW"}, refuses(causeOtherUnit), "5 MW", "5 W")
	expectEach(t, Format{Unit: "1/min"}, reads(900), "900 1/min")
	expectEach(t, Format{Unit: "eV"}, reads(5), "5eV")
}
