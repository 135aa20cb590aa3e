package xlsx

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
)

const (
	maxSharedBytes  = 256 << 20 // of the table of texts, which must be in memory
	maxElementBytes = 16 << 20  // of the XML of one row, one text, or a member that is decoded whole
	maxElementDepth = 32
)

var (
	errTooManyTexts = fmt.Errorf("the workbook has over %d MiB of distinct texts: save it as CSV", maxSharedBytes>>20)
	errLongElement  = fmt.Errorf("a row or an index of the workbook takes over %d MiB: save it as CSV", maxElementBytes>>20)
	errDeepElement  = errors.New("the workbook is damaged, as its XML is nested too deep: save it again")
)

// tokens reads XML in bounded memory: encoding/xml holds a whole token, and a name for each open element.
type tokens struct {
	source  *bufio.Reader
	decoder *xml.Decoder
	left    int // bytes that the current row or text may still take
	depth   int
}

func newTokens(source io.Reader) *tokens {
	t := &tokens{source: bufio.NewReaderSize(source, 64<<10), left: maxElementBytes}
	t.decoder = xml.NewDecoder(t)
	return t
}

// resetLimit is called at the start of each row or shared text.
func (t *tokens) resetLimit() { t.left = maxElementBytes }

// offset returns how many bytes have been read.
func (t *tokens) offset() int64 { return t.decoder.InputOffset() }

// ReadByte is all that the decoder calls.
func (t *tokens) ReadByte() (byte, error) {
	t.left--
	if t.left < 0 {
		return 0, errLongElement
	}
	return t.source.ReadByte()
}

func (t *tokens) Read([]byte) (int, error) { return 0, errors.ErrUnsupported }

// Token implements xml.TokenReader. It returns io.EOF only after a whole document.
func (t *tokens) Token() (xml.Token, error) {
	token, err := t.decoder.Token()
	switch token.(type) {
	case xml.StartElement:
		t.depth++
	case xml.EndElement:
		t.depth--
	}
	if t.depth > maxElementDepth {
		return nil, errDeepElement
	}
	return token, damaged(err)
}

// appendText reads to the end of the element that has just started, a cell or a shared text, and
// appends what its <v> and <t> elements hold. That leaves out formulas, and phonetic guides.
func (t *tokens) appendText(text []byte) ([]byte, error) {
	var inValue, inGuide bool
	for depth := t.depth; t.depth >= depth; {
		token, err := t.Token()
		if err != nil {
			return text, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			inValue = token.Name.Local == "v" || token.Name.Local == "t"
			inGuide = inGuide || token.Name.Local == "rPh"
		case xml.EndElement:
			inValue = false
			inGuide = inGuide && token.Name.Local != "rPh"
		case xml.CharData:
			if inValue && !inGuide {
				text = append(text, token...)
			}
		}
	}
	return text, nil
}

// sharedTexts is the table of texts to which cells refer by number.
type sharedTexts struct {
	all  []byte
	ends []int32
}

func (s *sharedTexts) get(number int) (text []byte, ok bool) {
	if number < 0 || number >= len(s.ends) {
		return nil, false
	}
	if number == 0 {
		return s.all[:s.ends[0]], true
	}
	return s.all[s.ends[number-1]:s.ends[number]], true
}

func (w *Workbook) readTexts(name string) error {
	file, err := w.files.Open(name)
	if err != nil {
		return damaged(err)
	}
	defer file.Close()
	source := newTokens(file)
	for texts := &w.texts; len(texts.all)+4*len(texts.ends) <= maxSharedBytes; {
		token, err := source.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			source.resetLimit()
			texts.all, err = source.appendText(texts.all)
			texts.ends = append(texts.ends, int32(len(texts.all)))
		}
		if err != nil {
			return err
		}
	}
	return errTooManyTexts
}

// escape matches how a workbook writes a character that XML cannot hold, or the start of such an escape.
var escape = regexp.MustCompile(`_x00[0-7][0-9A-Fa-f]_`)

func unescape(text []byte) []byte {
	return escape.ReplaceAllFunc(text, func(match []byte) []byte {
		code, _ := strconv.ParseUint(string(match[2:6]), 16, 8) // the pattern has checked it
		return []byte{byte(code)}
	})
}
