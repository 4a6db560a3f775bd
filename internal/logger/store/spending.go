package logger

import "time"

const (
	capWindowHours = 24
	undatedHour    = 0
)

// spending is lamports by Unix hour, for the rolling daily cap. What was spent
// without a trusted date is under undatedHour.
type spending map[int64]uint64

// dayClock is now, as far as the cap may rely on it.
type dayClock struct {
	hour    int64         // undatedHour without a trusted date
	running time.Duration // of this process
	quiet   time.Duration // since this process last spent, or started
}

// recent returns what still counts. Whatever the clock does, nothing lapses
// until a day is known to have passed, and nothing is held for ever.
func (s spending) recent(now dayClock) spending {
	const window = capWindowHours * time.Hour
	kept := spending{}
	for hour, lamports := range s {
		switch {
		case now.quiet > window:
		case now.hour == undatedHour:
			if hour == undatedHour || now.running <= window {
				kept[hour] += lamports
			}
		case hour == undatedHour || hour > now.hour:
			kept[now.hour] += lamports
		case hour >= now.hour-capWindowHours:
			kept[hour] += lamports
		}
	}
	return kept
}

func (s spending) total() (lamports uint64) {
	for _, spent := range s {
		lamports += spent
	}
	return lamports
}

func (c change) spend(now dayClock, lamports uint64) {
	c.Spent += lamports
	c.Spending = c.Spending.recent(now)
	c.Spending[now.hour] += lamports
}
