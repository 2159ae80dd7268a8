using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>Takes what the client would otherwise print to the standard error stream.</summary>
internal sealed partial class ClientLog(ILogger logger)
{
    /// <summary>The client repeats a failed connection at every try, and the link reports it once.</summary>
    public void Write(LogMessage line) =>
        Write(line.Level <= SyslogLevel.Warning && line.Facility != "FAIL" ? LogLevel.Warning : LogLevel.Debug, line.Name, line.Message);

    [LoggerMessage(221, LogLevel.Warning,
        "The removed dead letters in {Topic} could not be deleted: {Cause} "
        + "They count again if Kafka forgets the offset of the group {Group}.")]
    public partial void NotDeleted(string topic, string cause, string group);

    [LoggerMessage(EventId = 220, Message = "The Kafka client {Client} says: {Text}")]
    private partial void Write(LogLevel level, string client, string text);
}
