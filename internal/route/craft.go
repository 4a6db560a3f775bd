package route

import "skyagent/internal/vehicle"

// Craft is how an aircraft flies. What is left at 0 gets a safe default, which the route's notes state.
type Craft struct {
	LoiterRadiusM float64
}

// CraftOf describes a vehicle by the parameters heard from it.
func CraftOf(s *vehicle.State) Craft {
	return Craft{LoiterRadiusM: s.Handling().LoiterRadiusM}
}
