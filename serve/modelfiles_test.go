package serve

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"fancl/internal/support/memory"
	"fancl/model"
)

// zeros is an endless body that counts what is read of it.
type zeros struct{ read int64 }

func (z *zeros) Read(p []byte) (int, error) {
	clear(p)
	z.read += int64(len(p))
	return len(p), nil
}

func TestAPublishedFileCostsNoMoreThanItMust(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	encoded, err := s.backend.Load().Engine.View().Model().MarshalBinary()
	must(t, err)
	header := string(encoded[:model.HeaderBytes])
	const size = 30 * memory.MB
	for _, c := range []struct {
		name, start         string
		announced           bool
		room                int64
		status              int
		cause               string
		mostRead, mostTaken int64
	}{
		{"no model", "user,item,rating", true, 0, 400, "is no model", 0, size / 10},
		{"no model, of unknown length", "user,item,rating", false, 0, 400, "is no model", 0, size / 10},
		{"a newer format", "FANCLMDL\xff\x00\x00\x00", true, 0, 400, "upgrade fancl", 0, size / 10},
		{"damaged", header, true, 0, 400, "checksum", size, size * 1.1},
		{"damaged, of unknown length", header, false, 0, 400, "checksum", size, size * 2.2},
		{"too large for memory", header, true, 2 * size, 413, "needs 90 MB", 0, size / 10},
		{"too large, of unknown length", header, false, 2 * size, 413, "not enough memory", size - 1, size},
	} {
		s.options.MemoryLimit = 0
		if c.room > 0 {
			debug.FreeOSMemory()
			s.options.MemoryLimit = memory.Used() + c.room
		}
		rest := &zeros{}
		body := io.MultiReader(strings.NewReader(c.start), io.LimitReader(rest, size))
		request := httptest.NewRequest(http.MethodPost, s.url+"/v1/models", body)
		if c.announced {
			request.ContentLength = int64(len(c.start)) + size
		}
		var before, after runtime.MemStats
		answer := httptest.NewRecorder()
		runtime.ReadMemStats(&before)
		s.mux.ServeHTTP(answer, request)
		runtime.ReadMemStats(&after)
		taken := int64(after.TotalAlloc - before.TotalAlloc)
		if answer.Code != c.status || !strings.Contains(answer.Body.String(), c.cause) || rest.read > c.mostRead || taken > c.mostTaken {
			t.Errorf("%s: read %d bytes, took %d, and answered %d %s", c.name, rest.read, taken, answer.Code, answer.Body)
		}
	}
}

// This client reads the answer only after it has sent everything, as Python's does.
func TestARefusalReachesAClientThatIsStillSending(t *testing.T) {
	s := newSite(t, siteOptions{})
	const size = 20 * memory.MB // more than the sockets hold
	for _, path := range []string{"/v1/models", "/v1/recommend"} {
		conn, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
		must(t, err)
		defer conn.Close()
		fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", path, size)
		if _, err := conn.Write(make([]byte, size)); err != nil {
			t.Errorf("%s: %v", path, err)
		}
		if answer, _ := io.ReadAll(conn); !strings.Contains(string(answer), `{"error":`) {
			t.Errorf("%s: got %q", path, answer)
		}
	}
}
