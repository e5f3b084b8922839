package broker

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
)

// startNATS admits anyone on loopback, and beyond it only the group's own logins.
func (b *Brokers) startNATS(c *config.Config, address string) error {
	host, port, err := hostAndPort(address)
	if err != nil {
		return fmt.Errorf("%w; set nats.listen to a free address", err)
	}
	var accounts []string
	if host != "localhost" && !net.ParseIP(host).IsLoopback() {
		accounts = []string{c.AccountsPath()}
	}
	load := func() (*server.Options, error) {
		options := &server.Options{}
		for _, path := range accounts {
			text, err := files.Read(path, 4<<20)
			if err != nil {
				return nil, fmt.Errorf("listening to the network takes the accounts that `ballast keygen` writes: %w", err)
			}
			if err := options.ProcessConfigString("accounts {\n" + string(text) + "\n}"); err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
		}
		options.Host, options.Port, options.MaxPayload = host, port, maxPayload
		return options, nil
	}
	s, err := b.runFollowing(load, accounts...)
	if err != nil {
		return err
	}
	b.NATS = config.Reachable(host, s.Addr().(*net.TCPAddr).Port)
	b.log.Info().Str("url", "nats://"+b.NATS).Msg("the embedded NATS broker is up")
	return nil
}

// StartFromFile runs nats-server with a configuration file of its own, as for a
// cluster or TLS. It reloads when that, or the accounts beside it, change.
func StartFromFile(path string, log zerolog.Logger) (*Brokers, error) {
	b := &Brokers{log: log}
	s, err := b.runFollowing(func() (*server.Options, error) {
		options, err := server.ProcessConfigFile(path)
		if err == nil && options.Host == "" {
			options.Host = "127.0.0.1"
		}
		return options, err
	}, path, filepath.Join(filepath.Dir(path), config.AccountsFile))
	if err != nil {
		b.Close()
		return nil, err
	}
	b.log.Info().Str("url", s.ClientURL()).Msg("the NATS server is up")
	return b, nil
}

// runFollowing runs a server, and reloads its options whenever one of the files changes.
func (b *Brokers) runFollowing(load func() (*server.Options, error), files ...string) (*server.Server, error) {
	stamp := func() (all string) {
		for _, file := range files {
			if info, err := os.Stat(file); err == nil {
				all += info.ModTime().String() + strconv.FormatInt(info.Size(), 10)
			}
		}
		return all
	}
	seen := stamp()
	options, err := load()
	if err != nil {
		return nil, err
	}
	s, err := b.run(options)
	if err != nil {
		return nil, err
	}
	var following sync.WaitGroup
	stop := make(chan struct{})
	b.closers = append(b.closers, following.Wait, func() { close(stop) })
	following.Go(func() {
		for tick := time.Tick(500 * time.Millisecond); ; {
			select {
			case <-stop:
				return
			case <-tick:
			}
			if now := stamp(); now != seen {
				seen = now
				b.reload(s, load)
			}
		}
	})
	return s, nil
}

func (b *Brokers) reload(s *server.Server, load func() (*server.Options, error)) {
	options, err := load()
	if err == nil {
		options.NoSigs = true
		err = s.ReloadOptions(options)
	}
	if err != nil {
		b.log.Error().Err(err).Msg("the NATS server keeps its earlier configuration")
		return
	}
	b.log.Info().Msg("the NATS server has reloaded its configuration")
}
