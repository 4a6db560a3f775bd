package mavlink

import (
	"context"
	"errors"
	"fmt"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/vehicle"
)

// MissionTypeFence is the fence's MAV_MISSION_TYPE.
const MissionTypeFence = 1

// The MAV_MISSION_RESULT values that need their own handling.
const (
	missionAccepted    = 0
	missionError       = 1
	missionUnsupported = 3
	missionNoSpace     = 4
	missionBadSequence = 13
	missionDenied      = 14
	missionCancelled   = 15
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
	errUploading    = errors.New("a ground station is uploading")
	errUnsupported  = errors.New("the autopilot does not serve this list")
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
	inMAVLink1 bool // the last answer was
}

// FenceTransfer prepares transfers with the vehicle whose latest state the function gives.
func (l *Link) FenceTransfer(latest func() vehicle.State) *Transfer {
	return l.transfer(MissionTypeFence, latest)
}

func (l *Link) transfer(list uint8, latest func() vehicle.State) *Transfer {
	return &Transfer{link: l, list: list, latest: latest, start: latest()}
}

// begin waits for its turn, and listens for these answers until end is called. ArduPilot
// keeps no state for a download, so one of its plan needs no turn, and never holds up the fence.
func (t *Transfer) begin(ctx context.Context, writing bool, ids ...uint32) (frames <-chan wire.Frame, end func(), err error) {
	takesTurn := t.list == MissionTypeFence || t.start.Autopilot != wire.AutopilotArduPilot
	if takesTurn {
		select {
		case t.link.transfers <- struct{}{}:
		case <-ctx.Done():
			return nil, nil, ctx.Err()
		}
	}
	t.writing = writing
	frames, stop := t.link.Listen(append(ids, wire.IDHeartbeat, wire.IDMissionAck)...)
	return frames, func() {
		if stop(); takesTurn {
			<-t.link.transfers
		}
	}, nil
}

// A reader of PX4's mission storage that loses an answer to another asks again only after 100 ms
// of silence. A download with no rests would so stall a ground station's transfer.
const storageBurst, storageRest = 250 * time.Millisecond, 130 * time.Millisecond

// Download returns the whole list, or an error and nothing.
func (t *Transfer) Download(ctx context.Context) ([]wire.MissionItemInt, error) {
	frames, end, err := t.begin(ctx, false, wire.IDMissionCount, wire.IDMissionItemInt)
	if err != nil {
		return nil, err
	}
	defer end()
	count, err := t.count(ctx, frames)
	if err != nil {
		return nil, err
	}
	var items []wire.MissionItemInt
	restedAt := time.Now()
	for seq := range count.Count {
		if t.start.Autopilot == wire.AutopilotPX4 && time.Since(restedAt) >= storageBurst {
			_ = backoff.Sleep(ctx, storageRest) // the request below reports an ended ctx
			restedAt = time.Now()
		}
		item, err := t.item(ctx, frames, seq)
		if err != nil {
			t.cancel()
			return nil, fmt.Errorf("item %d of %d: %w", seq+1, count.Count, err)
		}
		items = append(items, item)
	}
	t.link.Send(t.ack(missionAccepted))
	if err := t.interrupted(); err != nil {
		return nil, err
	}
	t.understood = true
	return items, nil
}

// Peek returns the list's length and id, and reads no item.
func (t *Transfer) Peek(ctx context.Context) (count wire.MissionCount, err error) {
	frames, end, err := t.begin(ctx, false, wire.IDMissionCount)
	if err != nil {
		return count, err
	}
	defer end()
	defer t.cancel()
	return t.count(ctx, frames)
}

// Item reads one item outside any download, which only ArduPilot allows.
func (t *Transfer) Item(ctx context.Context, seq uint16) (item wire.MissionItemInt, err error) {
	frames, end, err := t.begin(ctx, false, wire.IDMissionItemInt)
	if err != nil {
		return item, err
	}
	defer end()
	return t.item(ctx, frames, seq)
}

func (t *Transfer) count(ctx context.Context, frames <-chan wire.Frame) (count wire.MissionCount, err error) {
	request := wire.MissionRequestList{TargetSystem: t.start.SystemID, TargetComponent: t.start.Component, MissionType: t.list}
	err = t.exchange(ctx, frames, request, func(f *wire.Frame) bool {
		return f.Decode(&count) && t.forUs(count.MissionType, count.TargetSystem, count.TargetComponent)
	})
	return count, err
}

func (t *Transfer) item(ctx context.Context, frames <-chan wire.Frame, seq uint16) (item wire.MissionItemInt, err error) {
	request := wire.MissionRequestInt{Seq: seq, TargetSystem: t.start.SystemID, TargetComponent: t.start.Component, MissionType: t.list}
	err = t.exchange(ctx, frames, request, func(f *wire.Frame) bool {
		return f.Decode(&item) && item.Seq == seq && t.forUs(item.MissionType, item.TargetSystem, item.TargetComponent)
	})
	return item, err
}

func (t *Transfer) ack(result uint8) wire.MissionAck {
	return wire.MissionAck{TargetSystem: t.start.SystemID, TargetComponent: t.start.Component, Result: result, MissionType: t.list}
}

// cancel frees a PX4, which would otherwise stay busy for 5 s and then alarm the pilot.
func (t *Transfer) cancel() {
	if t.start.Autopilot == wire.AutopilotPX4 && t.list != MissionTypeFence {
		t.link.Send(t.ack(missionCancelled))
	}
}

// Upload replaces the whole fence, and must follow a Download. A lost
// acknowledgement can make a success look like a failure: read back either way.
func (t *Transfer) Upload(ctx context.Context, items []wire.MissionItemInt) error {
	if !t.understood {
		return errors.New("the fence must be downloaded before it is replaced")
	}
	frames, end, err := t.begin(ctx, true, wire.IDMissionRequest, wire.IDMissionRequestInt)
	if err != nil {
		return err
	}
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
func (l *Link) ReplacedByAnother(f *wire.Frame) bool { return l.acceptsAnothers(f, MissionTypeFence) }

func (l *Link) acceptsAnothers(f *wire.Frame, list uint8) bool {
	var ack wire.MissionAck
	return f.Decode(&ack) && ack.MissionType == list && ack.Result == missionAccepted && l.isForAnother(f)
}

// isForAnother reports whether the autopilot's frame is part of someone else's transfer.
func (l *Link) isForAnother(f *wire.Frame) bool {
	var (
		count   wire.MissionCount
		item    wire.MissionItemInt
		old     wire.MissionRequest
		request wire.MissionRequestInt
		ack     wire.MissionAck
	)
	another := func(system, component uint8) bool { return system != f.SystemID || component != l.opts.ComponentID }
	return f.Decode(&count) && another(count.TargetSystem, count.TargetComponent) ||
		f.Decode(&item) && another(item.TargetSystem, item.TargetComponent) ||
		f.Decode(&old) && another(old.TargetSystem, old.TargetComponent) ||
		f.Decode(&request) && another(request.TargetSystem, request.TargetComponent) ||
		f.Decode(&ack) && another(ack.TargetSystem, ack.TargetComponent)
}

// refusal is why the autopilot will not go on with a download of its plan, or nil.
func (t *Transfer) refusal(f *wire.Frame) error {
	var ack wire.MissionAck
	switch {
	case t.list == MissionTypeFence || !f.Decode(&ack) || !t.forUs(ack.MissionType, ack.TargetSystem, ack.TargetComponent):
		return nil
	case ack.Result == missionDenied:
		return errUploading
	case ack.Result == missionUnsupported:
		return errUnsupported
	}
	return fmt.Errorf("the autopilot answered with MAV_MISSION_RESULT %d", ack.Result)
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
			case f.Version < 2 && t.list != vehicle.MissionList:
				return false, ErrMAVLink1
			case t.writing && f.Decode(&heartbeat) && heartbeat.BaseMode&wire.ModeFlagArmed != 0:
				return false, ErrArmed
			case t.link.acceptsAnothers(&f, t.list):
				return false, errFenceChanged
			case t.refusal(&f) != nil:
				return false, t.refusal(&f)
			case answers(&f):
				t.inMAVLink1 = f.Version < 2
				return true, nil
			}
		}
	}
}

func (t *Transfer) send(m wire.Message) error {
	err := t.interrupted()
	if err == nil {
		t.link.Send(m) // one that is dropped is repeated like one that is lost
	}
	return err
}

func (t *Transfer) interrupted() error {
	switch v := t.latest(); {
	case v.Armed && t.writing:
		return ErrArmed
	case !v.Linked:
		return errors.New(string(vehicle.NoLink))
	case v.Reboots != t.start.Reboots || v.SystemID != t.start.SystemID:
		return errFenceChanged
	case t.list != MissionTypeFence && v.PlanMark != t.start.PlanMark:
		return errPlanDiffers
	}
	return nil
}
