package demo

import (
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"fancl/ingest"
	"fancl/store"
)

// ShopPlacements is the shop's placements file. It tests fancl's home page against a trending list.
const ShopPlacements = `all:
  filter: stock > 0
home:
  n: 8
  exclude_types: [purchase]
  record: true
  variants:
    control: {share: 0.5, list: trending}
`

// ShopEventTypes are the weights of the shop's events.
var ShopEventTypes = map[string]string{"view": "1", "cart": "3", "purchase": "8"}

// The size of the shop.
const (
	shoppers      = 3000
	openingVisits = 15_000
)

// How a shopper behaves.
const (
	strayInterest = 0.04 // in another department, beside one of their own two
	clickChance   = 0.5  // on a usual product of their own departments, once they have looked at it
	browseChance  = 0.6  // they look at one more product
	styleChance   = 0.6  // that product has the style of the last one
	cartChance    = 0.3  // after a view
	buyChance     = 0.5  // after a cart
	restockChance = 0.05 // for one product, at each visit
)

// Shop generates a catalogue, and shoppers who each care for two of its departments.
// They browse by themselves, and click on what they are shown if they care for it.
type Shop struct {
	random   *rand.Rand
	products []product
	tastes   [][2]int        // by shopper: their departments
	bought   map[[2]int]bool // by shopper and product
}

// NewShop returns a generator with a fixed seed, so that every demo has the same catalogue and history.
func NewShop() *Shop {
	random := rand.New(rand.NewPCG(1, 2))
	s := &Shop{random: random, products: newProducts(random), bought: map[[2]int]bool{}}
	for range shoppers {
		s.tastes = append(s.tastes, [2]int(random.Perm(len(departments))))
	}
	return s
}

// Opening returns the catalogue, and the events of the three months up to now.
func (s *Shop) Opening(now time.Time) (events []store.Event) {
	for number, p := range s.products {
		events = append(events, p.description(number))
	}
	for left := openingVisits; left > 0; left-- {
		start := now.Add(-time.Hour - openingSpan/openingVisits*time.Duration(left))
		for step, event := range s.browse(s.random.IntN(shoppers)) {
			event.Time = start.Add(time.Duration(step) * time.Minute).UnixNano()
			events = append(events, event)
		}
	}
	return events
}

// Visit has a shopper open the home page, which home fills for them. It returns what they
// then do, and the changes of stock that follow. Those events are dated on arrival.
func (s *Shop) Visit(home func(user string) (items []string, err error)) (events []store.Event, err error) {
	shopper := s.random.IntN(shoppers)
	shown, err := home(string(id(shopper)))
	if err != nil {
		return nil, err
	}
	for place, item := range shown {
		number, err := strconv.Atoi(item)
		if err != nil || number < 1 || number > len(s.products) {
			continue // someone has sent the demo an item of their own
		}
		lookChance := 1 / math.Log2(float64(place+2))
		if s.random.Float64() < lookChance*clickChance*s.interest(shopper, number-1) {
			events = append(events, s.view(shopper, number-1)...)
		}
	}
	events = append(events, s.browse(shopper)...)
	return append(events, s.updateStock(events)...), nil
}

// interest is 1 for a usual product of the shopper's own departments.
func (s *Shop) interest(shopper, number int) float64 {
	p, taste := s.products[number], s.tastes[shopper]
	switch {
	case s.bought[[2]int{shopper, number}]:
		return 0
	case p.department == taste[0] || p.department == taste[1]:
		return p.appeal
	}
	return strayInterest * p.appeal
}

// browse returns what a shopper does with no help from any list.
func (s *Shop) browse(shopper int) (events []store.Event) {
	const tries = 200
	style := -1
	for range tries {
		number := s.random.IntN(len(s.products))
		if style >= 0 {
			perStyle := len(s.products) / (s.products[len(s.products)-1].style + 1)
			number = style*perStyle + s.random.IntN(perStyle)
		}
		if s.random.Float64() >= s.interest(shopper, number)/3 {
			continue
		}
		events = append(events, s.view(shopper, number)...)
		if s.random.Float64() >= browseChance {
			break
		}
		style = -1
		if s.random.Float64() < styleChance {
			style = s.products[number].style
		}
	}
	return events
}

// view returns a view of a product, and the cart and the purchase that may follow.
func (s *Shop) view(shopper, number int) []store.Event {
	event := func(eventType string, revenue float64) store.Event {
		weight, _ := strconv.ParseFloat(ShopEventTypes[eventType], 32)
		details := &store.Details{Type: eventType, Number: 1, Revenue: revenue}
		return store.Event{User: id(shopper), Item: id(number), Rating: float32(weight), Time: ingest.NoTime, Details: details}
	}
	events := []store.Event{event("view", 0)}
	if s.random.Float64() >= cartChance {
		return events
	}
	events = append(events, event("cart", 0))
	if s.random.Float64() >= buyChance {
		return events
	}
	s.bought[[2]int{shopper, number}] = true
	return append(events, event("purchase", s.products[number].price))
}

// updateStock takes what was bought off the shelf, and now and then fills one up.
func (s *Shop) updateStock(events []store.Event) (updates []store.Event) {
	setStock := func(number, stock int) {
		s.products[number].stock = stock
		updates = append(updates, s.products[number].stockUpdate(number))
	}
	for _, event := range events {
		if event.Details.Type == "purchase" {
			number, _ := strconv.Atoi(string(event.Item))
			setStock(number-1, max(0, s.products[number-1].stock-1))
		}
	}
	if s.random.Float64() < restockChance {
		setStock(s.random.IntN(len(s.products)), fullStock)
	}
	return updates
}
