package mavlink

import (
	"context"
	"errors"
	"fmt"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

// The lists that an autopilot stores: MAV_MISSION_TYPE.
const (
	missionTypePlan = iota
	MissionTypeFence
	missionTypeRally
)

// The MAV_MISSION_RESULT values that need their own handling.
const (
	missionAccepted    = 0
	missionError       = 1
	missionNoSpace     = 4
	missionBadSequence = 13
)

const (
	missionWait  = 1200 * time.Millisecond
	missionTries = 8
)

// Why a transfer ended early.
var (
	ErrArmed      = errors.New("the vehicle is armed")
	ErrMAVLink1   = errors.New("the autopilot speaks MAVLink 1, in which a fence would overwrite the flight plan")
	ErrFenceSpace = errors.New("the autopilot has no room for the fence")

	errFenceChanged = errors.New("a ground station or a reboot interrupted the transfer")
)

// Transfer reads one of the autopilot's lists, or replaces its fence, away from
// the flight path. An upload falls silent once the vehicle arms, and the autopilot times out.
type Transfer struct {
	link   *Link
	list   uint8
	latest func() vehicle.State
	start  vehicle.State
	// understood is set by a download, whose answer shows that the autopilot
	// tells a fence from a flight plan.
	understood bool
	writing    bool
}

// FenceTransfer prepares transfers with the vehicle whose latest state the function gives.
func (l *Link) FenceTransfer(latest func() vehicle.State) *Transfer {
	return l.transfer(MissionTypeFence, latest)
}

func (l *Link) transfer(list uint8, latest func() vehicle.State) *Transfer {
	return &Transfer{link: l, list: list, latest: latest, start: latest()}
}

// begin waits for its turn, and listens for these answers until end is called.
func (t *Transfer) begin(writing bool, ids ...uint32) (frames <-chan wire.Frame, end func()) {
	t.link.transfers <- struct{}{}
	t.writing = writing
	frames, stop := t.link.Listen(append(ids, wire.IDHeartbeat, wire.IDMissionAck)...)
	return frames, func() {
		stop()
		<-t.link.transfers
	}
}

// Download returns the whole list, or an error and nothing.
func (t *Transfer) Download(ctx context.Context) ([]wire.MissionItemInt, error) {
	frames, end := t.begin(false, wire.IDMissionCount, wire.IDMissionItemInt)
	defer end()
	system, component := t.start.SystemID, t.start.Component
	var count wire.MissionCount
	list := wire.MissionRequestList{TargetSystem: system, TargetComponent: component, MissionType: t.list}
	err := t.exchange(ctx, frames, list, func(f *wire.Frame) bool {
		return f.Decode(&count) && t.forUs(count.MissionType, count.TargetSystem, count.TargetComponent)
	})
	if err != nil {
		return nil, err
	}
	var items []wire.MissionItemInt
	for seq := range count.Count {
		var item wire.MissionItemInt
		request := wire.MissionRequestInt{Seq: seq, TargetSystem: system, TargetComponent: component, MissionType: t.list}
		err := t.exchange(ctx, frames, request, func(f *wire.Frame) bool {
			return f.Decode(&item) && item.Seq == seq && t.forUs(item.MissionType, item.TargetSystem, item.TargetComponent)
		})
		if err != nil {
			return nil, fmt.Errorf("item %d of %d: %w", seq+1, count.Count, err)
		}
		items = append(items, item)
	}
	if err := t.send(wire.MissionAck{TargetSystem: system, TargetComponent: component, MissionType: t.list}); err != nil {
		return nil, err
	}
	t.understood = true
	return items, nil
}

// Upload replaces the whole fence, and must follow a Download. A lost
// acknowledgement can make a success look like a failure: read back either way.
func (t *Transfer) Upload(ctx context.Context, items []wire.MissionItemInt) error {
	if !t.understood {
		return errors.New("the fence must be downloaded before it is replaced")
	}
	frames, end := t.begin(true, wire.IDMissionRequest, wire.IDMissionRequestInt)
	defer end()
	var next wire.Message = wire.MissionCount{
		Count: uint16(len(items)), TargetSystem: t.start.SystemID, TargetComponent: t.start.Component, MissionType: t.list,
	}
	last, sent := -1, 0
	for range missionTries * (len(items) + 1) {
		var ack wire.MissionAck
		seq, ended := 0, false
		err := t.exchange(ctx, frames, next, func(f *wire.Frame) bool {
			if f.Decode(&ack) && t.forUs(ack.MissionType, ack.TargetSystem, ack.TargetComponent) {
				ended = endsUpload(ack.Result, sent, len(items))
				return ended
			}
			// A repeat of the last request is left to the timer, lest duplicates multiply.
			var ok bool
			seq, ok = t.requested(f)
			return ok && seq != last && seq < len(items)
		})
		switch {
		case err != nil:
			return err
		case ended:
			return t.outcome(ack.Result, sent == len(items))
		}
		next, last, sent = t.address(items[seq], seq), seq, max(sent, seq+1)
	}
	return errors.New("the autopilot keeps asking for the same items")
}

// endsUpload tells a final answer from a stray one. ArduPilot reports a
// duplicate and carries on, and PX4 is busy until an earlier transfer times out.
func endsUpload(result uint8, sent, total int) bool {
	switch result {
	case missionAccepted:
		return sent == total
	case missionError:
		return sent > 0
	}
	return result != missionBadSequence
}

func (t *Transfer) outcome(result uint8, allSent bool) error {
	// ArduPilot finds that the bytes overflow only after the last item.
	overflow := result == missionError && allSent && t.start.Autopilot == wire.AutopilotArduPilot
	switch {
	case result == missionAccepted:
		return nil
	case result == missionNoSpace || overflow:
		return ErrFenceSpace
	}
	return fmt.Errorf("the autopilot answered with MAV_MISSION_RESULT %d", result)
}

// requested returns the item that a request of either form asks us for.
func (t *Transfer) requested(f *wire.Frame) (seq int, ok bool) {
	var old wire.MissionRequest
	var request wire.MissionRequestInt
	if f.Decode(&old) {
		request = wire.MissionRequestInt(old)
	} else if !f.Decode(&request) {
		return 0, false
	}
	return int(request.Seq), t.forUs(request.MissionType, request.TargetSystem, request.TargetComponent)
}

func (t *Transfer) address(item wire.MissionItemInt, seq int) wire.MissionItemInt {
	item.Seq, item.MissionType = uint16(seq), t.list
	item.TargetSystem, item.TargetComponent = t.start.SystemID, t.start.Component
	return item
}

func (t *Transfer) forUs(missionType, system, component uint8) bool {
	return missionType == t.list && system == t.start.SystemID && component == t.link.opts.ComponentID
}

// ReplacedByAnother reports whether the frame accepts a fence from someone else.
func (l *Link) ReplacedByAnother(f *wire.Frame) bool {
	var ack wire.MissionAck
	return f.Decode(&ack) && ack.MissionType == MissionTypeFence && ack.Result == missionAccepted &&
		(ack.TargetSystem != f.SystemID || ack.TargetComponent != l.opts.ComponentID)
}

// exchange repeats a message until a frame answers it.
func (t *Transfer) exchange(ctx context.Context, frames <-chan wire.Frame, m wire.Message, answers func(*wire.Frame) bool) error {
	for range missionTries {
		if err := t.send(m); err != nil {
			return err
		}
		if answered, err := t.await(ctx, frames, answers); answered || err != nil {
			return err
		}
	}
	return fmt.Errorf("no usable answer in %d tries", missionTries)
}

func (t *Transfer) await(ctx context.Context, frames <-chan wire.Frame, answers func(*wire.Frame) bool) (bool, error) {
	timeout := time.After(missionWait)
	for {
		select {
		case <-ctx.Done():
			return false, ctx.Err()
		case <-timeout:
			return false, nil
		case f := <-frames:
			var heartbeat wire.Heartbeat
			switch {
			case f.Version < 2 && t.list != missionTypePlan:
				return false, ErrMAVLink1
			case t.writing && f.Decode(&heartbeat) && heartbeat.BaseMode&wire.ModeFlagArmed != 0:
				return false, ErrArmed
			case t.link.ReplacedByAnother(&f):
				return false, errFenceChanged
			case answers(&f):
				return true, nil
			}
		}
	}
}

func (t *Transfer) send(m wire.Message) error {
	switch v := t.latest(); {
	case v.Armed && t.writing:
		return ErrArmed
	case !v.Linked:
		return errors.New(string(vehicle.NoLink))
	case v.Reboots != t.start.Reboots || v.SystemID != t.start.SystemID:
		return errFenceChanged
	}
	t.link.Send(m) // one that is dropped is repeated like one that is lost
	return nil
}
