package driver

import (
	"strconv"
	"strings"
)

func plural(count int, noun string) string {
	if count == 1 {
		return noun
	}
	return noun + "s"
}

// list returns the first few numbers, and says if there are more.
func list(numbers []int, most int) string {
	var words []string
	for _, number := range numbers[:min(len(numbers), most)] {
		words = append(words, strconv.Itoa(number))
	}
	if len(numbers) > most {
		words = append(words, "...")
	}
	return strings.Join(words, ", ")
}
