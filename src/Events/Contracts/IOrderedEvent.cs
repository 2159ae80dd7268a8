namespace Phased;

/// <summary>An event that a background or durable observer gets in order with the others of its key.</summary>
public interface IOrderedEvent
{
    /// <summary>Events with equal keys reach one observer one at a time, in the order fired.</summary>
    string OrderKey { get; }
}
