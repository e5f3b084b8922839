package keys

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/transport/natsbus"
)

// accounts returns the nats-server configuration in which each principal can
// publish only under its own name, and hear only what its role needs.
func accounts(principals []File) []byte {
	b := fmt.Appendf(nil, `# The NATS account of one Ballast group, written by "ballast keygen". It holds passwords.
# In the server's configuration:
#   accounts { include "nats-accounts.conf" }
BALLAST_%s: {
  users: [
`, principals[0].Group)
	for _, p := range principals {
		subjects := func(channels []natsbus.Channel, sender string) string {
			var list []string
			for _, channel := range channels {
				list = append(list, strconv.Quote(natsbus.Subject(p.Group, channel, sender)))
			}
			return strings.Join(list, ", ")
		}
		speaks, hears := natsbus.Rights(p.ID)
		for _, login := range p.Logins(time.Time{}) {
			b = fmt.Appendf(b, "    {user: %q, password: %q, permissions: {\n      publish: [%s]\n      subscribe: [%s]}}\n",
				login.User, login.Password, subjects(speaks, p.ID), subjects(hears, "*"))
		}
	}
	return append(b, "  ]\n}\n"...)
}
