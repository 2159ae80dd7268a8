namespace Phased;

/// <summary>Lets a package add its set-up faults to the one message with which the host refuses to start.</summary>
internal interface IStartupCheck
{
    IEnumerable<string> FindFaults();
}
