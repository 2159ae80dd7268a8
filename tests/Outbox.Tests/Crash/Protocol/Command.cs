namespace Phased.Outbox.Tests.Crash;

public enum CommandKind
{
    /// <summary>Write events to every tenant, until told to stop.</summary>
    StartWriting,

    StopWriting,

    /// <summary>Write a backlog on one order key.</summary>
    WriteHotKey,

    /// <summary>Write more events at once than an observer can run.</summary>
    WriteBurst,

    /// <summary>Write one event that kills its process, among innocent ones.</summary>
    WritePoison,

    /// <summary>The observer's next calls wait until they are released or their token is cancelled.</summary>
    HangHeedingToken,

    /// <summary>The observer's next calls wait until they are released.</summary>
    HangIgnoringToken,

    /// <summary>The observer's next calls change the tenant's account, whose row the test has locked.</summary>
    ChangeAccount,

    /// <summary>Ends any of the three before.</summary>
    Release,
}

/// <summary>A line of a node's standard input, as JSON. When the input ends, the node stops.</summary>
public sealed record Command(CommandKind Kind, string Tenant = "", string Observer = "");
