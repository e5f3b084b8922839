package plant

const (
	zeroCelsius = 273.15
	roomCelsius = 23
)

// heater is one heater of the TCLab board. Its input is the power (%), its output
// the temperature (°C), and its disturbance the room's temperature.
var heater = model{
	initial: []float64{roomCelsius}, resting: []float64{0}, low: 0, high: 100, outputs: []int{0}, ambient: roomCelsius,
	noise: 0.1, upset: 1, upsetSeconds: 300, stepSeconds: 1, rates: heaterRates,
}

func heaterRates(state vector, power []float64, draught float64) vector {
	const (
		mass, capacity  = 0.004, 500 // kg, J/kgK
		transfer, area  = 10, 12e-4  // W/m²K, m²
		emissivity      = 0.9
		stefanBoltzmann = 5.67e-8
		wattsPerPercent = 0.01
	)
	own, room := state[0]+zeroCelsius, roomCelsius+draught+zeroCelsius
	convected := transfer * area * (room - own)
	radiated := emissivity * stefanBoltzmann * area * (room*room*room*room - own*own*own*own)
	return vector{(convected + radiated + wattsPerPercent*power[0]) / (mass * capacity)}
}
