// Package region knows Azure's regions: their names, and how far apart they are.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package region

import (
	"math"
	"strings"
	"time"
)

type place struct {
	name                string
	latitude, longitude float64 // Of the nearest city, in degrees.
}

// The first regions are those of roundTripMillis, in its order.
var places = [...]place{
	{"East US", 37.4, -79.8}, {"East US 2", 36.7, -78.4}, {"West US", 37.8, -122.4}, {"West US 2", 47.2, -119.9},
	{"Central US", 41.6, -93.6}, {"North Europe", 53.3, -6.3}, {"West Europe", 52.4, 4.9}, {"UK South", 50.9, -0.8},
	{"Southeast Asia", 1.3, 103.8}, {"Japan East", 35.7, 139.8}, {"Australia East", -33.9, 151.2},
	{"Brazil South", -23.6, -46.6}, {"Central India", 18.6, 73.9},

	{"West US 3", 33.4, -112.1}, {"North Central US", 41.9, -87.6}, {"South Central US", 29.4, -98.5},
	{"West Central US", 41.1, -104.8}, {"Canada Central", 43.7, -79.4}, {"Canada East", 46.8, -71.2},
	{"Mexico Central", 20.6, -100.4}, {"Brazil Southeast", -22.9, -43.2}, {"Chile Central", -33.4, -70.7},
	{"UK West", 51.5, -3.2}, {"France Central", 48.9, 2.4}, {"France South", 43.3, 5.4},
	{"Germany West Central", 50.1, 8.7}, {"Germany North", 52.5, 13.4}, {"Switzerland North", 47.4, 8.6},
	{"Switzerland West", 46.2, 6.1}, {"Norway East", 59.9, 10.8}, {"Norway West", 59.0, 5.7},
	{"Sweden Central", 60.7, 17.1}, {"Sweden South", 55.6, 13.0}, {"Poland Central", 52.2, 21.0},
	{"Italy North", 45.5, 9.2}, {"Spain Central", 40.4, -3.7}, {"Austria East", 48.2, 16.4},
	{"Belgium Central", 50.8, 4.4}, {"Denmark East", 55.7, 12.6}, {"UAE North", 25.3, 55.3},
	{"UAE Central", 24.5, 54.4}, {"Qatar Central", 25.3, 51.5}, {"Israel Central", 32.1, 34.8},
	{"South Africa North", -26.2, 28.0}, {"South Africa West", -33.9, 18.4}, {"South India", 13.0, 80.2},
	{"West India", 19.1, 72.9}, {"Jio India West", 22.5, 70.1}, {"Jio India Central", 21.1, 79.1},
	{"East Asia", 22.3, 114.2}, {"Japan West", 34.7, 135.5}, {"Korea Central", 37.6, 127.0},
	{"Korea South", 35.2, 129.1}, {"Indonesia Central", -6.2, 106.8}, {"Malaysia West", 3.1, 101.7},
	{"Australia Southeast", -37.8, 145.0}, {"Australia Central", -35.3, 149.1},
	{"Australia Central 2", -35.3, 149.1}, {"New Zealand North", -36.8, 174.8},
}

// roundTripMillis is Microsoft's median round trip over the 30 days to 2 July 2026, from the
// row's region to the column's: https://learn.microsoft.com/azure/networking/azure-network-latency
var roundTripMillis = [...][13]int{
	{0, 9, 73, 76, 33, 74, 85, 80, 235, 172, 199, 121, 205},
	{10, 0, 69, 70, 33, 77, 90, 83, 228, 167, 197, 119, 203},
	{74, 72, 0, 32, 49, 138, 153, 147, 174, 110, 145, 174, 227},
	{79, 74, 30, 0, 45, 142, 147, 148, 167, 103, 165, 180, 219},
	{29, 32, 42, 40, 0, 103, 112, 108, 198, 137, 178, 149, 226},
	{74, 77, 135, 137, 104, 0, 17, 13, 176, 229, 263, 175, 148},
	{87, 92, 152, 147, 117, 21, 0, 17, 174, 238, 270, 191, 142},
	{79, 82, 140, 143, 108, 13, 12, 0, 167, 229, 260, 181, 134},
	{237, 234, 172, 166, 199, 176, 171, 169, 0, 74, 96, 338, 60},
	{171, 166, 108, 100, 136, 228, 232, 228, 72, 0, 103, 264, 124},
	{203, 201, 147, 167, 182, 267, 265, 265, 96, 105, 0, 298, 154},
	{120, 120, 172, 179, 152, 174, 187, 182, 338, 265, 297, 0, 307},
	{202, 204, 223, 216, 230, 149, 138, 140, 59, 127, 151, 306, 0},
}

// Names lists the regions that Tiebreak knows.
func Names() []string {
	names := make([]string, len(places))
	for i, p := range places {
		names[i] = p.name
	}
	return names
}

// Lookup returns the display name for any spelling that Azure accepts: eastus2 gives
// East US 2. For an unknown region it returns the name as given, and false.
func Lookup(name string) (string, bool) {
	if i := index(name); i >= 0 {
		return places[i].name, true
	}
	return name, false
}

// Same reports whether two names differ only in case and spaces.
func Same(a, b string) bool {
	return strings.EqualFold(strings.ReplaceAll(a, " ", ""), strings.ReplaceAll(b, " ", ""))
}

func index(name string) int {
	for i := range places {
		if places[i].name == name {
			return i
		}
	}
	for i := range places {
		if Same(places[i].name, name) {
			return i
		}
	}
	return -1
}

// Kilometres returns the great-circle distance, rounded, and false if either region is unknown.
func Kilometres(from, to string) (int, bool) {
	i, j := index(from), index(to)
	if i < 0 || j < 0 {
		return 0, false
	}
	const earthRadius, radians = 6371, math.Pi / 180
	a, b := places[i], places[j]
	cosine := math.Sin(a.latitude*radians)*math.Sin(b.latitude*radians) +
		math.Cos(a.latitude*radians)*math.Cos(b.latitude*radians)*math.Cos((a.longitude-b.longitude)*radians)
	return int(math.Round(earthRadius * math.Acos(min(cosine, 1)))), true
}

// RoundTrip returns the median round trip between two regions, and whether Microsoft's
// table gave it. Any other pair is estimated from its distance.
func RoundTrip(from, to string) (delay time.Duration, published bool) {
	if Same(from, to) {
		return 0, true
	}
	i, j := index(from), index(to)
	if i >= 0 && j >= 0 && i < len(roundTripMillis) && j < len(roundTripMillis) {
		return time.Duration(roundTripMillis[i][j]) * time.Millisecond, true
	}
	return estimate(from, to), false
}

// estimate is a straight line through the published pairs; a test holds its error.
func estimate(from, to string) time.Duration {
	const unknownKilometres = 5000
	km, known := Kilometres(from, to)
	if !known {
		km = unknownKilometres
	}
	return time.Duration(8+km*16/1000) * time.Millisecond
}
