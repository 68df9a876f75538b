package rewrite

import "github.com/pcepscope/pcepscope/dissect/pcep"

// A treatment is what becomes of a field.
type treatment uint8

const (
	undeclared treatment = iota // zeroed like an opaque field; a test keeps this from happening
	harmless
	opaque // we can't see into it
	asAddress
	asName
	asID
	asDistinguisher // a route distinguisher, whose first two bytes give its form
	asAS
	asLabel
	asDate
	asRouterID // a number that operators often fill with an IPv4 address
	asGlobalID // an AS number, or else the same
)

// narrow is the width in bits up to which a number is a code, a count or a limit.
const narrow = 8

// treatmentOf decides on a field of an element. An entry of a list goes by the name of the list.
func treatmentOf(e pcep.Element, name string, f *pcep.Field) treatment {
	switch f.Kind {
	case pcep.KindFlag, pcep.KindWord, pcep.KindBits:
		return harmless
	case pcep.KindAddress:
		return asAddress
	case pcep.KindText:
		return asName
	case pcep.KindFloat:
		return floatTreatment(name)
	case pcep.KindBytes:
		return bytesTreatment(name)
	case pcep.KindNumber:
		return numberTreatment(e, name, f.Width)
	default:
		return undeclared
	}
}

func floatTreatment(name string) treatment {
	switch name {
	case "bandwidth", "min_bandwidth", "value", "utilization", "threshold", "min_threshold",
		"rate", "bucket_size", "peak_rate", "bit_rate", "cir", "cbs", "eir", "ebs":
		return harmless
	default:
		return undeclared
	}
}

func bytesTreatment(name string) treatment {
	switch name {
	case "isis_area", "extended_id", "domain":
		return asID
	case "rd":
		return asDistinguisher
	case "raw", "information", "parameters", "more", "spec", "nai", "extension", "pattern", "binding_value", "application_code",
		"reserved", "trailing", "padding":
		return opaque
	default:
		return undeclared
	}
}

func numberTreatment(e pcep.Element, name string, width int) treatment {
	if width <= narrow {
		return harmless
	}
	switch name {
	case "label", "index":
		return asLabel
	case "as_number", "originator_as", "peer_as":
		return asAS
	case "p2mp_id", "ospf_area", "interface_id", "local_interface_id", "remote_interface_id":
		return asRouterID
	case "global_source":
		return asGlobalID
	case "start_time":
		return asDate

	// Numbers that the peers count out, which mean nothing outside the capture.
	case "plsp_id", "srp_id", "request_id", "request_ids", "lsp_id", "tunnel_id", "cc_id", "db_version", "association_id",
		"start", "range", "path_id", "path_ids", "path_key", "fs_id", "monitoring_id", "discriminator", "delete_order", "setup_order":
		return harmless
	// Code points.
	case "type", "leaf_type", "lsp_error", "rsvp_error_value", "user_error_value", "association_type", "association_types",
		"of_code", "of_codes", "afi", "behavior", "enterprise", "granularity", "g_pid", "g_pids", "code_point", "label_type":
		return harmless
	// Constraints and measures, which a router needs in order to act as it did.
	case "color", "preference", "priority", "weight", "max_paths", "exclude_any", "include_any", "include_all", "srlg_id", "srlg_ids",
		"seconds", "duration", "period", "repeats", "before", "after", "current_ms", "min_ms", "max_ms", "average_ms", "variance_ms",
		"min_policed_unit", "max_packet_size", "mtu", "components", "virtual_components", "multiplier", "transparency", "profile",
		"slot_width", "num_labels", "labels", "subchannels":
		return harmless
	case "value":
		switch e.(type) {
		case *pcep.P2MPCapable, *pcep.FlowSpecCapability, *pcep.FlowMatch:
			return harmless
		}
	}
	return undeclared
}
