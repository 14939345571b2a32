package spec_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const twoChannels = `plant = {time = "discrete", A = 0.5, Bd = [[1, 2, 3]], Cz = "[1; 2]"}
channel = [{name = "effort", gain = "p2p", d = [3, 1], z = 2, max = 4}, {gain = "l2"}]`

func TestChannelsAreReadAndSurviveJSON(t *testing.T) {
	p, err := spec.Parse("", []byte(twoChannels), "channel.effort.max=5")
	if err != nil {
		t.Fatal(err)
	}
	data, err := json.Marshal(p)
	var back spec.Problem
	if err != nil || json.Unmarshal(data, &back) != nil {
		t.Fatalf("%v: %s", err, data)
	}
	want := []spec.Channel{
		{Name: "effort", Gain: "p2p", D: []int{2, 0}, Z: []int{1}, Max: 5}, {Name: "channel2", Gain: "l2", Weight: 1},
	}
	if !reflect.DeepEqual(p.Channels, want) || !reflect.DeepEqual(back.Channels, want) {
		t.Errorf("read %+v, and from JSON %+v", p.Channels, back.Channels)
	}
}

func TestChannelMistakes(t *testing.T) {
	for override, want := range map[string]string{
		"channel.1.d=[4]": "has length 3", "channel.1.d=[0]": "from 1", "channel.1.z=1.5": "from 1",
		"channel.1.z=1e300": "from 1",
		"channel.1.d=[1,1]": "twice", "channel.1.d=[]": "is empty", "channel.1.weight=2": "both weight and max",
		"channel.1.max=0": "channel.1.max", "channel.2.gain=h2": "use l2", "channel.2={}": "channel.2.gain",
		"channel.2.name=effort": "also named", "channel.2.wieght=1": "did you mean weight?",
		"plant.Cz=[]": "has length 0",
	} {
		if _, err := spec.Parse("", []byte(twoChannels), override); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", override, err, want)
		}
	}
}
