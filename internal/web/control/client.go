// Package control is the daemon's private socket and its client. It never reads the drone's stores.
package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/status"
)

// Client asks a running daemon.
type Client struct {
	http  *http.Client
	base  string
	token string
}

// Connect finds the daemon of this config, or returns nil if none runs. It tries
// the state folder's socket and then, as a read-only disk has none, http.listen.
func Connect(ctx context.Context, cfg *config.Config) *Client {
	socket := &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return dialControl(ctx, cfg.StateDir)
	}}
	candidates := []*Client{{&http.Client{Transport: socket}, "http://localhost", ""}}
	if cfg.HTTP.Listen != "" {
		candidates = append(candidates, &Client{&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}, "http://" + cfg.HTTP.Listen, cfg.HTTP.Token})
	}
	for _, c := range candidates {
		ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
		s, err := c.Status(ctx)
		cancel()
		if err == nil && s.Serial == cfg.Serial {
			return c
		}
	}
	return nil
}

func (c *Client) call(ctx context.Context, method, path string, into any) error {
	request, err := http.NewRequestWithContext(ctx, method, c.base+path, nil)
	if err != nil {
		return err
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return fmt.Errorf("ask the daemon: %w", err)
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		return json.NewDecoder(response.Body).Decode(into)
	}
	var refusal struct{ Error string }
	if json.NewDecoder(response.Body).Decode(&refusal) == nil && refusal.Error != "" {
		return errors.New(refusal.Error)
	}
	return fmt.Errorf("the daemon answered %s; this needs permission to use its state_dir, so run it again with sudo", response.Status)
}

// Status gets the daemon's status.
func (c *Client) Status(ctx context.Context) (s status.Status, err error) {
	err = c.call(ctx, http.MethodGet, "/v1/status", &s)
	return s, err
}

// Zones gets the zones that the daemon enforces.
func (c *Client) Zones(ctx context.Context) (list status.ZoneList, err error) {
	err = c.call(ctx, http.MethodGet, "/v1/zones", &list)
	return list, err
}

// SyncZones has the daemon sync now.
func (c *Client) SyncZones(ctx context.Context, reset bool) error {
	path := "/v1/zones/sync"
	if reset {
		path += "?reset"
	}
	return c.call(ctx, http.MethodPost, path, &struct{}{})
}

// Flights gets the logbook.
func (c *Client) Flights(ctx context.Context) ([]status.Flight, error) {
	var list status.FlightList
	err := c.call(ctx, http.MethodGet, "/v1/flights", &list)
	return list.Flights, err
}

// Flight gets one flight with its record.
func (c *Client) Flight(ctx context.Context, id string) (flight status.Flight, err error) {
	err = c.call(ctx, http.MethodGet, "/v1/flights/"+url.PathEscape(id), &flight)
	return flight, err
}
