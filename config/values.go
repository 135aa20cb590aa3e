package config

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"fancl/internal/training/schedule"
)

// value reads one field of a Config from text, whatever the source.
type value struct {
	form   string // what help shows after the flag
	shown  string // the field's value when the table was made; never a secret
	many   bool   // a comma-separated list, so the flag may be repeated
	secret bool   // errors must not quote the text
	set    func(string) error
	// setParts reads a list or a mapping from the file. It is nil for a single value.
	setParts func([]part) error
}

func (v value) take(e entry) error {
	switch {
	case e.parts == nil:
		return v.set(e.text)
	case v.setParts == nil:
		return errors.New("it takes a single value")
	}
	return v.setParts(e.parts)
}

// parsed binds a field to the function that reads it. The other constructors build on it.
func parsed[T any](field *T, form, shown string, parse func(string) (T, error)) value {
	return value{form: form, shown: shown, set: func(s string) (err error) {
		*field, err = parse(strings.TrimSpace(s))
		return err
	}}
}

// checked binds a text field whose value must pass a check.
func checked(field *string, form string, check func(string) error) value {
	return parsed(field, form, *field, func(s string) (string, error) { return s, check(s) })
}

func text(field *string, form string) value {
	return checked(field, form, func(string) error { return nil })
}

func required(field *string, form string) value {
	return checked(field, form, func(s string) error {
		if s == "" {
			return errors.New("it cannot be empty")
		}
		return nil
	})
}

// choice binds a field that takes one of a few words, in upper or lower case. If "" is among them, the setting is optional.
func choice(field *string, choices ...string) value {
	named := slices.DeleteFunc(slices.Clone(choices), func(s string) bool { return s == "" })
	return parsed(field, strings.Join(named, "|"), *field, func(s string) (string, error) {
		s = strings.ToLower(s)
		if !slices.Contains(choices, s) {
			return "", fmt.Errorf("use one of %s", strings.Join(named, ", "))
		}
		return s, nil
	})
}

const booleanForm = "bool" // the name by which pflag knows a flag that takes no argument

func boolean(field *bool) value {
	return parsed(field, booleanForm, strconv.FormatBool(*field), func(s string) (bool, error) {
		switch strings.ToLower(s) {
		case "true", "yes", "on", "1":
			return true, nil
		case "false", "no", "off", "0":
			return false, nil
		}
		return false, errors.New("use true or false")
	})
}

func count(field *int, least int) value {
	return parsed(field, "N", strconv.Itoa(*field), func(s string) (int, error) {
		n, err := strconv.Atoi(s)
		if err != nil || n < least {
			return 0, fmt.Errorf("use a whole number, %d or more", least)
		}
		return n, nil
	})
}

// finite parses a number, and reports whether it is one that is neither NaN nor infinite.
func finite(s string) (float64, bool) {
	x, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

func optionalNumber(field **float64) value {
	return parsed(field, "X", "", func(s string) (*float64, error) {
		if s == "" {
			return nil, nil
		}
		x, ok := finite(s)
		if !ok {
			return nil, errors.New("use a number such as 4 or 3.5")
		}
		return &x, nil
	})
}

func share(field *float64) value {
	return parsed(field, "SHARE", strconv.FormatFloat(*field, 'g', -1, 64), func(s string) (float64, error) {
		digits, percent := strings.CutSuffix(s, "%")
		x, ok := finite(digits)
		if percent {
			x /= 100
		}
		if !ok || x < 0 || x > 1 {
			return 0, errors.New("use a share from 0 to 1, such as 0.01 or 1%")
		}
		return x, nil
	})
}

func duration(field *time.Duration) value {
	return parsed(field, "DURATION", durationText(*field), parseDuration)
}

func positiveDuration(field *time.Duration) value {
	return parsed(field, "DURATION", durationText(*field), func(s string) (time.Duration, error) {
		d, err := parseDuration(s)
		if err == nil && d == 0 {
			return 0, errors.New("use a time above 0, such as 12h or 30d")
		}
		return d, err
	})
}

const day = 24 * time.Hour

func durationText(d time.Duration) string {
	if d > 0 && d%day == 0 {
		return fmt.Sprintf("%dd", d/day)
	}
	return strings.Replace(d.String(), "m0s", "m", 1)
}

// parseDuration also takes whole days, as in 30d.
func parseDuration(s string) (time.Duration, error) {
	count, inDays := strings.CutSuffix(s, "d")
	days, err := strconv.ParseUint(count, 10, 16)
	if inDays && err == nil {
		return time.Duration(days) * day, nil
	}
	d, err := time.ParseDuration(s)
	if err != nil || d < 0 {
		return 0, errors.New("use a time with its unit, such as 30s, 5m, 2h or 30d")
	}
	return d, nil
}

func scale(field **Scale) value {
	v := parsed(field, "LOW..HIGH", "", func(s string) (*Scale, error) {
		if s == "" {
			return nil, nil
		}
		from, to, found := strings.Cut(s, "..")
		if !found {
			from, to, _ = strings.Cut(s, ",")
		}
		low, lowOK := finite(from)
		high, highOK := finite(to)
		if !lowOK || !highOK || low >= high {
			return nil, errors.New("use the lowest and the highest rating, such as 1..5")
		}
		return &Scale{Low: low, High: high}, nil
	})
	v.setParts = joined(v.set)
	return v
}

func cronLine(field *string) value {
	return parsed(field, "CRON|off", *field, func(s string) (string, error) {
		if strings.EqualFold(s, ScheduleOff) {
			return ScheduleOff, nil
		}
		if _, err := schedule.Parse(s); err != nil {
			return "", fmt.Errorf(`%w; use a cron line such as "0 3 * * *", or off`, err)
		}
		return s, nil
	})
}

func checkAddress(s string) error {
	_, port, err := net.SplitHostPort(s)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return errors.New("use HOST:PORT, with no scheme before it")
	}
	return nil
}

func address(field *string) value { return checked(field, "HOST:PORT", checkAddress) }

func serverURL(field *string) value {
	return parsed(field, "URL", *field, func(s string) (string, error) {
		if s == "" {
			return "", nil
		}
		if !strings.Contains(s, "://") {
			s = "http://" + s
		}
		u, err := url.Parse(s)
		if err != nil || u.Hostname() == "" || (u.Scheme != "http" && u.Scheme != "https") {
			return "", errors.New("use a URL such as http://127.0.0.1:8080")
		}
		return strings.TrimRight(s, "/"), nil
	})
}

func secret(field *Secret) value {
	return value{form: "SECRET", secret: true, set: func(s string) error {
		*field = Secret(s)
		return nil
	}}
}
