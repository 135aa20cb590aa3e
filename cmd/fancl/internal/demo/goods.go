package demo

import (
	"math"
	"math/rand/v2"
	"strings"

	"fancl/ingest"
	"fancl/store"
)

// department has its own words, so that a list's department shows in its titles.
type department struct {
	name, styles, things string
	usualPrice           float64
}

var departments = []department{
	{"Kitchen", "Copper Enamel Cast-Iron Bamboo Marble Steel", "Kettle Pan Whisk Grater Teapot Ladle Colander Mortar", 25},
	{"Garden", "Cedar Galvanised Terracotta Folding Solar Willow", "Trowel Planter Hose Lantern Trellis Bench Rake Feeder", 30},
	{"Camping", "Alpine Ultralight Waterproof Compact Thermal Trail", "Tent Stove Mat Flask Torch Hammock Compass Rucksack", 55},
	{"Stationery", "Linen Brass Dotted Pocket Recycled Archival", "Notebook Pen Ruler Planner Ink Folder Stapler Easel", 12},
	{"Toys", "Wooden Magnetic Giant Clockwork Plush Rainbow", "Train Puzzle Kite Robot Blocks Puppet Drum Yo-Yo", 20},
	{"Cycling", "Carbon Reflective Touring Quick-Release Gravel Urban", "Helmet Pump Saddle Pannier Bell Lock Pedals Mudguard", 40},
	{"Bath", "Cedarwood Lavender Waffle Stoneware Organic Sea-Salt", "Towel Soap Robe Brush Candle Mirror Sponge Caddy", 15},
	{"Audio", "Wireless Studio Walnut Portable Valve Vintage", "Speaker Headphones Turntable Radio Amplifier Mixer Cable Stand", 80},
}

const fullStock = 40

// product is an item. A department's products lie together, and within it those of one style.
type product struct {
	title      string
	department int
	style      int // among all departments; products of one style are bought together
	price      float64
	margin     float64
	appeal     float64 // how much more often than the usual it is chosen
	stock      int
}

// newProducts makes a product of each pair of a department's words.
func newProducts(random *rand.Rand) (products []product) {
	styles := 0
	for d, department := range departments {
		for style := range strings.FieldsSeq(department.styles) {
			for thing := range strings.FieldsSeq(department.things) {
				products = append(products, product{
					title:      style + " " + thing,
					department: d,
					style:      styles,
					price:      math.Ceil(department.usualPrice*math.Exp(0.5*random.NormFloat64())) - 0.01,
					margin:     float64(10+random.IntN(40)) / 100,
					appeal:     math.Exp(0.6 * random.NormFloat64()),
					stock:      random.IntN(fullStock),
				})
			}
			styles++
		}
	}
	return products
}

func (p product) description(number int) store.Event {
	return store.Event{Op: store.OpItem, Item: id(number), Time: ingest.NoTime, Change: &store.ItemChange{
		Title:      &p.title,
		Categories: &[]string{departments[p.department].name},
		Attributes: &map[string]any{"price": p.price, "margin": p.margin, "stock": float64(p.stock)},
	}}
}

func (p product) stockUpdate(number int) store.Event {
	change := &store.ItemChange{Set: &map[string]any{"stock": float64(p.stock)}}
	return store.Event{Op: store.OpItem, Item: id(number), Time: ingest.NoTime, Change: change}
}
