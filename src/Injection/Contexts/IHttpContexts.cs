namespace Phased.Injection;

/// <summary>The sessions and conversations of a web application. Phased.AspNetCore registers it as a singleton.</summary>
internal interface IHttpContexts
{
    /// <summary>Returns the session or conversation of the HTTP request that this flow serves, or null if it serves none.</summary>
    /// <param name="scope">Which of the two.</param>
    /// <param name="create">Whether to start one if the request has none yet, instead of returning null.</param>
    BeanContext? Find(BeanScope scope, bool create);
}
