namespace Phased.Extensibility;

/// <summary>A singleton service that adds a package's set-up faults to the one message with which the host refuses to start.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IStartupCheck
{
    /// <summary>Says of each fault what is wrong and what to do.</summary>
    IEnumerable<string> FindFaults();
}
