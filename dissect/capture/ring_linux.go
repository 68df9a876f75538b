package capture

import (
	"encoding/binary"
	"math/bits"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A ring is the memory through which the kernel hands over blocks of packets (TPACKET_V3).
// gopacket's afpacket hides each packet's link type and protocol, without which
// interfaces of different kinds cannot share a socket, and so keep their order.
type ring struct {
	memory []byte
	block  int  // where the block at hand starts
	held   bool // that block is ours
	next   int  // where its next packet starts
	left   int  // how many it has left
	taken  uint32
	frame  []byte // for a packet that needs another header
}

// ringBlock holds any packet that segmentation offload makes by default.
const ringBlock = 256 << 10

func (r *ring) open(fd, size int) error {
	blocks := max(size/ringBlock, 2)
	if err := unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V3); err != nil {
		return err
	}
	err := unix.SetsockoptTpacketReq3(fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &unix.TpacketReq3{
		Block_size: ringBlock, Block_nr: uint32(blocks),
		Frame_size: ringBlock, Frame_nr: uint32(blocks),
		Retire_blk_tov: uint32(tapLatency.Milliseconds()),
	})
	if err == nil {
		r.memory, err = unix.Mmap(fd, 0, blocks*ringBlock, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	return err
}

// at returns the kernel's structure at an offset of the ring.
func at[T any](r *ring, offset int) *T { return (*T)(unsafe.Pointer(&r.memory[offset])) }

func (r *ring) header(block int) *unix.TpacketHdrV1 {
	return at[unix.TpacketHdrV1](r, block+int(unsafe.Offsetof(unix.TpacketBlockDesc{}.Hdr)))
}

func (r *ring) ready(block int) bool {
	return atomic.LoadUint32(&r.header(block).Block_status)&unix.TP_STATUS_USER != 0
}

func (r *ring) read(p *Packet) bool {
	for r.left == 0 {
		if r.held {
			atomic.StoreUint32(&r.header(r.block).Block_status, unix.TP_STATUS_KERNEL)
			r.block = (r.block + ringBlock) % len(r.memory)
		}
		r.held = r.ready(r.block)
		if !r.held {
			return false
		}
		h := r.header(r.block)
		r.next, r.left = r.block+int(h.Offset_to_first_pkt), int(h.Num_pkts)
		r.taken += h.Num_pkts
	}
	h := at[unix.Tpacket3Hdr](r, r.next)
	link := at[unix.RawSockaddrLinklayer](r, r.next+unix.SizeofTpacket3Hdr)
	data := r.memory[r.next+int(h.Mac):][:h.Snaplen]
	r.next, r.left = r.next+int(h.Next_offset), r.left-1

	*p = Packet{Time: time.Unix(int64(h.Sec), int64(h.Nsec)), Link: LinkEthernet, Data: data}
	switch {
	case link.Hatype != unix.ARPHRD_ETHER && link.Hatype != unix.ARPHRD_LOOPBACK:
		p.Link, p.Data = LinkLinuxSLL2, r.cooked(link, after(data, int(h.Net-h.Mac)))
	case h.Status&unix.TP_STATUS_VLAN_VALID != 0:
		p.Data = r.tagged(h, data)
	}
	p.Length = len(p.Data) + int(h.Len-h.Snaplen)
	return true
}

// unread returns how many packets stand ready in blocks that were not begun.
func (r *ring) unread() (n uint32) {
	for block := 0; block < len(r.memory); block += ringBlock {
		if r.ready(block) && (block != r.block || !r.held) {
			n += r.header(block).Num_pkts
		}
	}
	return n
}

// cooked puts a Linux cooked header in the place of one that is not Ethernet's.
func (r *ring) cooked(link *unix.RawSockaddrLinklayer, payload []byte) []byte {
	b := append(binary.NativeEndian.AppendUint16(r.frame[:0], link.Protocol), 0, 0)
	b = binary.BigEndian.AppendUint32(b, uint32(link.Ifindex))
	b = append(binary.BigEndian.AppendUint16(b, link.Hatype), link.Pkttype, link.Halen)
	r.frame = append(append(b, link.Addr[:]...), payload...)
	return r.frame
}

// tagged puts back the VLAN tag that the kernel took off.
func (r *ring) tagged(h *unix.Tpacket3Hdr, data []byte) []byte {
	const addresses = 12
	kind := uint16(etherVLAN)
	if h.Status&unix.TP_STATUS_VLAN_TPID_VALID != 0 {
		kind = h.Hv1.Vlan_tpid
	}
	b := binary.BigEndian.AppendUint16(append(r.frame[:0], data[:min(addresses, len(data))]...), kind)
	r.frame = append(binary.BigEndian.AppendUint16(b, uint16(h.Hv1.Vlan_tci)), after(data, addresses)...)
	return r.frame
}

// networkOrder is htons.
func networkOrder(v uint16) uint16 {
	if binary.NativeEndian.Uint16([]byte{1, 0}) == 1 {
		return bits.ReverseBytes16(v)
	}
	return v
}
