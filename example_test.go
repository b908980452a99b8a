package tiebreak_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tiebreak-sim/tiebreak"
)

func ExampleRun() {
	scenario, err := tiebreak.ReadScenario("version-tie") // A built-in one, or the path of a file.
	if err != nil {
		log.Fatal(err)
	}
	report, err := tiebreak.Run(context.Background(), scenario, tiebreak.RunOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Fates.Lost, "of", report.Fates.Acknowledged, "writes lost:", report.LostWrites[0].Reason)
	// Output: 1 of 2 writes lost: lww-tie
}

func ExampleCheck() {
	resolver := tiebreak.File{Name: "merge.js", Text: "function merge(incoming) { return incoming; }"}
	result, err := tiebreak.Check(context.Background(), tiebreak.CheckRequest{Resolver: resolver}, tiebreak.CheckOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict, result.Findings[0].Rule)
	// Output: fail never-writes
}

func ExampleReadResolver() {
	request, err := tiebreak.ReadResolver("resolvers/highest-version.js", "") // It finds the spec beside the file.
	if err != nil {
		log.Fatal(err)
	}
	result, err := tiebreak.Check(context.Background(), request, tiebreak.CheckOptions{})
	fmt.Println(result.Verdict == tiebreak.Pass, err)
	// Output: true <nil>
}

func ExampleExplore() {
	scenario, err := tiebreak.ReadScenario("payments-workload")
	if err != nil {
		log.Fatal(err)
	}
	found, err := tiebreak.Explore(context.Background(), scenario, tiebreak.ExploreOptions{Seeds: 20})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(found.Verdict, found.Findings[0].Rule)
	// Output: fail lost-write
}
