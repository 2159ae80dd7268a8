using System.Runtime.InteropServices;
using Confluent.Kafka;

namespace Phased.Tests.Services.Kafka;

/// <summary>librdkafka's mock cluster: three brokers that speak Kafka's protocol on loopback, inside this process.</summary>
public sealed class MockCluster : IDisposable
{
    private const string Library = "librdkafka";
    private const int AllBrokers = -1;

    private readonly nint _owner;
    private readonly nint _cluster;

    // The usual build for Linux needs a system library that may be missing. Confluent.Kafka falls back on the others too.
    static MockCluster() => NativeLibrary.SetDllImportResolver(typeof(MockCluster).Assembly, (name, assembly, path) =>
        new[] { name, $"centos8-{name}", $"alpine-{name}" }
            .Select(build => NativeLibrary.TryLoad(build, assembly, path, out var library) ? library : 0)
            .FirstOrDefault(library => library != 0));

    public MockCluster()
    {
        var (settings, error) = (rd_kafka_conf_new(), new byte[512]);
        Assert.Equal(0, rd_kafka_conf_set(settings, CString("log_level"), CString("0"), error, (nuint)error.Length));
        _owner = rd_kafka_new(type: 0, settings, error, (nuint)error.Length);
        _cluster = rd_kafka_mock_cluster_new(_owner, brokers: 3);
        Address = Marshal.PtrToStringUTF8(rd_kafka_mock_cluster_bootstraps(_cluster))!;
        DelayFirstJoins(TimeSpan.Zero);

        // With a controller it refuses CreateTopics at once. Its topics appear when they are asked for.
        rd_kafka_mock_set_controller_id(_cluster, 1);
    }

    public enum Request : short
    {
        Produce = 0,
        Fetch = 1,
        JoinGroup = 11,
    }

    public string Address { get; }

    /// <summary>Drops every connection and refuses new ones. The records and the offsets stay.</summary>
    public void GoDown() => Assert.Equal(ErrorCode.NoError, rd_kafka_mock_broker_set_down(_cluster, AllBrokers));

    public void ComeUp() => Assert.Equal(ErrorCode.NoError, rd_kafka_mock_broker_set_up(_cluster, AllBrokers));

    public void DelayFirstJoins(TimeSpan delay) => rd_kafka_mock_group_initial_rebalance_delay_ms(_cluster, (int)delay.TotalMilliseconds);

    /// <summary>Its records and its committed offsets go with it. It comes back empty when a producer asks for it.</summary>
    public void Delete(string topic) => Assert.Equal(ErrorCode.NoError, rd_kafka_mock_topic_delete(_cluster, CString(topic)));

    /// <summary>Removes the oldest records of the first partition, as retention does.</summary>
    public void Expire(string topic, long before) =>
        Assert.Equal(ErrorCode.NoError, rd_kafka_mock_partition_delete_records(_cluster, CString(topic), partition: 0, before));

    /// <summary>Sets the error that the topic's metadata has from now on.</summary>
    public void SetError(string topic, ErrorCode error) => rd_kafka_mock_topic_set_error(_cluster, CString(topic), error);

    /// <summary>Answers the next requests of one kind with an error.</summary>
    public void Fail(Request request, ErrorCode error, int times = 1) =>
        rd_kafka_mock_push_request_errors_array(_cluster, request, (nuint)times, [.. Enumerable.Repeat(error, times)]);

    public void StopFailing(Request request) => rd_kafka_mock_clear_request_errors(_cluster, request);

    public void Dispose()
    {
        rd_kafka_mock_cluster_destroy(_cluster);
        rd_kafka_destroy(_owner);
    }

    private static byte[] CString(string text) => System.Text.Encoding.UTF8.GetBytes($"{text}\0");

    [DllImport(Library)]
    private static extern nint rd_kafka_conf_new();

    [DllImport(Library)]
    private static extern int rd_kafka_conf_set(nint settings, byte[] name, byte[] value, byte[] error, nuint errorSize);

    [DllImport(Library)]
    private static extern nint rd_kafka_new(int type, nint settings, byte[] error, nuint errorSize);

    [DllImport(Library)]
    private static extern void rd_kafka_destroy(nint client);

    [DllImport(Library)]
    private static extern nint rd_kafka_mock_cluster_new(nint client, int brokers);

    [DllImport(Library)]
    private static extern void rd_kafka_mock_cluster_destroy(nint cluster);

    [DllImport(Library)]
    private static extern nint rd_kafka_mock_cluster_bootstraps(nint cluster);

    [DllImport(Library)]
    private static extern void rd_kafka_mock_group_initial_rebalance_delay_ms(nint cluster, int delay);

    [DllImport(Library)]
    private static extern void rd_kafka_mock_set_controller_id(nint cluster, int broker);

    [DllImport(Library)]
    private static extern ErrorCode rd_kafka_mock_broker_set_down(nint cluster, int broker);

    [DllImport(Library)]
    private static extern ErrorCode rd_kafka_mock_broker_set_up(nint cluster, int broker);

    [DllImport(Library)]
    private static extern ErrorCode rd_kafka_mock_topic_delete(nint cluster, byte[] topic);

    [DllImport(Library)]
    private static extern ErrorCode rd_kafka_mock_partition_delete_records(nint cluster, byte[] topic, int partition, long before);

    [DllImport(Library)]
    private static extern void rd_kafka_mock_topic_set_error(nint cluster, byte[] topic, ErrorCode error);

    [DllImport(Library)]
    private static extern void rd_kafka_mock_push_request_errors_array(nint cluster, Request request, nuint count, ErrorCode[] errors);

    [DllImport(Library)]
    private static extern void rd_kafka_mock_clear_request_errors(nint cluster, Request request);
}
