namespace Phased;

/// <summary>
/// Lists the tenants of an application that has a database for each, so that the worker and its operator can reach
/// them all. Register it as a service of any lifetime.
/// </summary>
public interface IOutboxTenants
{
    /// <summary>
    /// Returns, for each tenant, the values that its <see cref="IContextCarrier"/>s would capture. They are restored in
    /// a new scope, whose contexts and connections must then lead to that tenant's database. It is called again at each poll.
    /// </summary>
    /// <param name="cancellationToken">Cancelled when the host stops.</param>
    IAsyncEnumerable<IReadOnlyDictionary<string, string>> ListAsync(CancellationToken cancellationToken);
}
