package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/dashboards"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/client"
)

func (a *app) dashboardCommand() *cobra.Command {
	return a.configured(&cobra.Command{
		Use: "dashboard", Short: "Serve the web page, the status and the metrics", Example: "  ballast dashboard -c site.yaml",
	}, func(ctx context.Context, c *config.Config, _ []string) (err error) {
		// It starts afresh, at the same address, whenever the tokens are rotated.
		for err = a.become("dashboard", c); err == nil && ctx.Err() == nil; {
			err = a.serveDashboard(ctx, c)
		}
		return err
	})
}

func (a *app) serveDashboard(ctx context.Context, c *config.Config) error {
	served := tokens(c)
	s, err := site.Open(c, config.MonitorID, a.log)
	if err != nil {
		return err
	}
	operator, err := keys.Load(c, config.OperatorID)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	listener, err := net.Listen("tcp", c.Dashboard.Listen)
	if err != nil {
		return failed(fmt.Errorf("%w; set dashboard.listen to a free address", err))
	}
	defer func() { _ = listener.Close() }()
	c.Dashboard.Listen = listener.Addr().String()
	m, err := client.Open(s)
	if err != nil {
		return failed(err)
	}
	server, err := dashboards.New(m, operator, listener)
	if err != nil {
		return err
	}
	a.log.Info().Str("url", server.URL()).Bool("read_only", operator == nil).Msg("the dashboard is up")
	var helpers sync.WaitGroup
	defer helpers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	helpers.Go(func() { m.Run(ctx) })
	helpers.Go(func() {
		defer cancel()
		for now := served; ctx.Err() == nil && (now == served || now[0] == ""); now = tokens(c) {
			select {
			case <-ctx.Done():
			case <-time.After(time.Second):
			}
		}
	})
	return failed(server.Serve(ctx))
}

// tokens returns the viewer's and the operator's token as they are on disk now.
func tokens(c *config.Config) (both [2]string) {
	for i, id := range []string{config.MonitorID, config.OperatorID} {
		if file, err := keys.Load(c, id); err == nil {
			both[i] = file.Token
		}
	}
	return both
}
