// Package rewrite builds a capture anew from its events, and takes the addresses and names out of it.
//
// A [Writer] turns events back into packets. It copies no packet, so nothing but PCEP messages, TCP ports,
// IP addresses and times reaches its output. A [Mapping] replaces what identifies a network, in messages
// whose length and layout stay as they are. [Anonymizer] joins the two, and searches the result for what it
// should have replaced.
//
// Addresses are mapped as in Crypto-PAn (Xu, Fan, Ammar and Moon, 2002). The code is this package's own
// because loopback, multicast and link-local addresses must keep their kind, which that scheme does not provide for.
package rewrite
